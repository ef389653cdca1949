"""A printout of any model has a length that one can read."""

import re

import pytest

LONG = "TotalTechnologyModelPeriodActivity"


def many_blocks(blocks, size):
    variables = ", ".join(f"{LONG}{n}[i] (1 <= i <= {size})" for n in range(blocks))
    rows = "".join(f"{{floor {n}}} {LONG}{n}[i] >= i (1 <= i <= {size})\n" for n in range(blocks))
    cost = " + ".join(f"S(i, 1, {size}, {LONG}{n}[i])" for n in range(blocks))
    return f"""OPEN {{t}} index i; continuous {variables}, small[i] (1 <= i <= 3) >= i;
    MINIMIZE: {cost}\n{rows}INIT {{a}} CLOSE"""


@pytest.mark.parametrize(("blocks", "size"), [(2, 5000), (100, 100), (800, 2)])
def test_any_model_fits(blocks, size, cli, write):
    deck = write(many_blocks(blocks, size))
    normal, brief = (cli("run", deck, "--detail", detail).out for detail in ("normal", "brief"))
    assert (normal.count("\f") <= 70, brief.count("\f") <= 8) == (True, True)
    assert "...[" not in normal + brief


def test_a_large_block_is_summed_up_and_its_command_prints_it(cli, write):
    deck = write(many_blocks(2, 5000))
    out = cli("run", deck).out
    assert re.search(rf"^{LONG}0 +5,000 +5,000 +12502500\n +\[5000\] 5000 +\[4999\] 4999", out, re.M)
    assert re.search(r"^small\[3\] +LL +3 ", out, re.M)
    for flags in (re.findall(r"with (--only) (\w+);", out)[0], ("--detail", "full"), ("--set", "pages=900")):
        assert re.search(r"\[2345\] +LL +2345 ", cli("run", deck, *flags).out)


def test_a_long_listing_keeps_its_ends_and_its_diagnostics(cli, write):
    remarks = "# a remark\n" * 2000
    out = cli("run", write(f"OPEN {{t}}\n{remarks}real spare;\n{remarks}continuous x >= 1; MINIMIZE: x CLOSE")).out
    assert (out.count("\f") < 25, "2002  real spare;" in out, "MINIMIZE: x CLOSE" in out) == (True, True, True)


def test_the_plan_gets_its_room_before_the_rows(cli, write):
    rows = "".join(f"{{tie {n}}} begin[i] - begin[i + {n}] = -{n} (1 <= i <= 50)\n" for n in range(1, 21))
    deck = (
        f"OPEN {{t}} index i; continuous begin[i] (1 <= i <= 150) >= i; MINIMIZE: S(i, 1, 150, begin[i]) {rows} CLOSE"
    )
    out = cli("run", write(deck), "--set", "pages=10").out
    assert len(re.findall(r"^begin\[\d+\] +(?:BS|LL) ", out, re.M)) == 150
    assert len(re.findall(r"^tie \d+\[\d+\] +(?:BS|EQ) ", out, re.M)) < 500
