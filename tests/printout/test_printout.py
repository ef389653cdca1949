import fcntl
import os
import pty
import re
import struct
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pytest
from pypdf import PdfReader
from rich.cells import cell_len
from samples import COMMAND, DECKS, PRODUCTS, TRANSPORT, changed, endless_deck, random_transport, with_steps

from deckrun.printout.grid import Field, Grid, Row
from deckrun.printout.text import PRINTER

GOLDEN = Path(__file__).parent / "golden"
FIRST = DECKS / "first.deck"
DATE = ("--date", "1969-01-21T09:30")
# Only here is each optimum unique and not degenerate, so that every solver must print the same tables.
UNIQUE = {"first"}
# Which of the job shop's rows are switched on, and so have limits, differs from one optimum to the next.
# So do the rounds of a loop.
COMPARABLE = sorted(each for each in DECKS.glob("*.deck") if each.stem not in ("job-shop", "cutting-stock", "tour"))


def _label_and_limit(line):
    return f"{line[1]}{line[0][78:96]}".rstrip()


def comparable(printout, is_unique):
    """Without what depends on the solver's path; for other decks also without the choice among optima."""
    text = re.sub(r"(START +(?:cold|warm)).*", r"\1", printout)
    text = re.sub(r"(RESIDUALS|SYSTEM).*", r"\1", text)
    text = re.sub(r"(cold|warm) +[\d,]+  ", r"\1  ", text)
    if not is_unique:
        text = re.sub(r"^(CHANGES OF THE SOLUTION|GRID OF).*?(\n\n|\n(?=\f))", "", text, flags=re.M | re.S)
        text = re.sub(r"^(\S.{38}) (BS|LL|UL|EQ|FR|  ) +[-\d].*", _label_and_limit, text, flags=re.M)
        text = re.sub(r"warm|cold|(?<=CONFIRMED   ).*", "either", re.sub(r"\n+\f", "\n\f", text))
    return text


@pytest.mark.parametrize("deck", COMPARABLE, ids=lambda path: path.stem)
def test_golden_printouts(deck, cli):
    is_unique = deck.stem in UNIQUE
    flags = ["--ranging"] if is_unique else ["--detail", "full", "--set", "page_length=9999"]
    ways = [("--set", "lp_solver=glop"), ("--set", "lp_solver=highs", "--set", "mip_solver=scip")]
    printouts = [comparable(cli("run", deck, *DATE, *flags, *way).out, is_unique) for way in ways]
    golden = GOLDEN / f"{deck.stem}.txt"
    if os.environ.get("DECKRUN_WRITE_GOLDEN"):
        golden.write_text(printouts[0])
    assert printouts[0] == golden.read_text()
    assert printouts[1] == printouts[0]


LONG_NAME = " ".join(f"word{n}" for n in range(60))
BUSY = with_steps(
    changed(TRANSPORT, "{supply}", f"{{{LONG_NAME}}}").replace("{canneries}", "{供給 " + "工場" * 70 + "}"),
    f"POST {{{LONG_NAME}}} f +1e12 PARA {{p}} RANGE -1e6 +1e6 b[1] +1 PARA {{q}} RANGE 1 2 f 1 d 1 1 1 1 1 1"
    " POST {none} b[1] +1e15 POST {bad} f +1 +2 " + "+3 " * 100,
)


@pytest.mark.parametrize(("width", "length"), [(132, 60), (100, 33), (80, 24), (72, 20)])
def test_pages_keep_their_size_and_lose_no_identification(width, length, cli, write):
    sizes = ("--set", f"page_width={width}", "--set", f"page_length={length}")
    printout = cli("run", write(BUSY), "--ranging", *DATE, *sizes).out
    pages = [page.splitlines() for page in printout.split("\f")]
    assert max(map(len, pages)) <= length
    assert [line for page in pages for line in page if cell_len(line) > width or line != line.rstrip()] == []
    for number, page in enumerate(pages[1:], 2):
        assert re.fullmatch(rf"DECKRUN   JOB job +1969-01-21 09:30  PAGE +{number}", page[0])
    assert all(printout.count(f"word{n}") >= 5 for n in range(60))


def test_heads_are_repeated_and_the_index_finds_its_pages(cli, write):
    pages = cli("run", write(random_transport(12)), "--detail", "full").out.split("\f")
    assert all(re.search(r"^ROW +ST +ACTIVITY", page, re.M) for page in pages if re.search(r"^non-neg\[", page, re.M))
    number = int(re.search(r"^demand +constraint +(\d+)$", pages[-1], re.M)[1])
    assert "\ndemand[1] " in pages[number - 1]


def test_detail(cli, write):
    path = write(random_transport(20).replace(" +", "\n+"))
    summary, normal, full = (cli("run", path, "--detail", each).out for each in ("summary", "normal", "full"))
    printed = len(re.findall(r"^x\[", normal, re.M))
    assert 20 <= printed < 40 and f"x: {400 - printed} lines not printed (all 0)" in normal
    assert (normal.count("\nsupply["), "cards of numbers" in normal) == (20, True)
    assert (full.count("\nx["), full.count("\nnon-neg["), "cards of numbers" in full) == (400, 400, False)
    assert "\f" not in summary and re.search(r"1 INIT  optimal +\d+  cold +\d+  base", summary)


@pytest.mark.parametrize("width", [132, 80])
def test_numbers_keep_their_columns_and_their_meaning(width, cli, write):
    numbers = [
        sign * mantissa * 10.0**power for power in range(-12, 16) for mantissa in (1, 1.23456789) for sign in (1, -1)
    ]
    n = len(numbers) + 1
    deck = f"""OPEN {{t}} index i; real a[i] (1 <= i <= {n}); continuous x[i] (1 <= i <= {n}); MAXIMIZE: -x[{n}]
        {{is}} x[i] = a[i] (1 <= i <= {n}) INIT {{d}} a {" ".join(map(repr, numbers))} -0 CLOSE"""
    printout = cli("run", write(deck), "--detail", "full", "--set", f"page_width={width}").out
    start, end = (42, 60) if width == 132 else (20, 32)
    cells = [line[start:end] for line in printout.splitlines() if line.startswith("x[")]
    assert [float(cell) for cell in cells] == pytest.approx([*numbers, 0], rel=5e-4, abs=0)
    assert all(cell.startswith(" ") for cell in cells)
    assert not re.search(r" -0(\.0*)?\s", printout.split("STEP 1")[-1])


def test_a_post_opens_with_what_changed(cli):
    page = next(page for page in cli("run", FIRST).out.split("\f") if "CHANGES OF DATA" in page)
    assert re.search(r"^profit\[2\] +50 +70$.*^the objective +1880 +2000 +120$.*^ROWS", page, re.M | re.S)


def test_a_large_trace_prints_only_the_variables_that_change(cli, write):
    path = write(random_transport(12, "PARA {s} RANGE +0 +20 b[1] +1"))
    first, second, *_ = cli("run", path, "--only", "s").out.split("\nsegment ")[1:]
    assert 0 < second.count("\nx[") < 12 <= first.count("\nx[") < 24


def test_diagnostics_stand_under_their_cards_in_the_listing(cli, write):
    lines = cli("run", write(changed(TRANSPORT, "<= a[i]", "<= aa[i]"))).out.splitlines()
    at = next(n for n, line in enumerate(lines) if line.startswith("      9  {supply}"))
    assert (lines[at + 1].index("^"), "ERROR" in lines[at + 2]) == (lines[at].index("aa[i]"), True)


def test_only_picks_by_identification(cli):
    step = cli("run", FIRST, "--only", "PRODUCT ? *").out
    assert ("POST  product 2" in step, "this week" in step, "warm" in step) == (True, False, True)
    rows = cli("run", FIRST, "--only", "machine*").out
    assert ("machine hours[1]" in rows, "non-neg[1]" in rows, "\nCOLUMNS" in rows) == (True, False, False)
    assert len(cli("run", FIRST, "--only", "workshop", "--json", "-").json["runs"][0]["steps"]) == 3
    nothing = cli("run", FIRST, "--only", "week")
    assert (nothing.code, nothing.out, "{this week}" in nothing.err, "{non-neg}" in nothing.err) == (2, "", True, True)


HOSTILE = changed(PRODUCTS, "{machine}", "{[bold red]:smile: \x1b[2J\x9b\u202e <b>(語) ≤ \\}")


def test_asa_has_carriage_control_in_column_one(cli):
    cli("run", FIRST, *DATE, "-o", "out.asa")
    lines = Path("out.asa").read_text().splitlines()
    text = "".join({"1": "\f", " ": ""}[line[0]] + line[1:] + "\n" for line in lines)
    assert text == "\f" + cli("run", FIRST, *DATE).out


def test_pdf_has_the_same_pages_as_text_with_bookmarks(cli, write):
    path = write(HOSTILE)
    assert cli("run", path, *DATE, "-o", "out.pdf").code == 0
    reader = PdfReader("out.pdf")
    assert len(reader.pages) == cli("run", path).out.count("\f") + 1
    assert "OBJECTIVE   9 (maximize)" in reader.pages[2].extract_text()
    run, (step, constraints) = reader.outline
    assert (run.title, step.title, constraints[1].title) == ("Two products", "base", "x market")
    assert constraints[0].title.startswith("[bold red]:smile: ␛[2J")
    assert reader.get_destination_page_number(step) == 2


@pytest.mark.parametrize("name", ["out.txt", "out.pdf"])
def test_printouts_are_reproducible_to_the_byte(name, write):
    path = write(with_steps(changed(HOSTILE, "continuous", "discrete"), "PARA {s} RANGE 0 2 c1 1") + TRANSPORT)
    contents = []
    for seed, zone in (("1", "UTC"), ("2", "Asia/Tokyo")):
        environment = os.environ | {"SOURCE_DATE_EPOCH": "86400", "PYTHONHASHSEED": seed, "TZ": zone}
        subprocess.run([*COMMAND, "run", path, "-o", name, "--json", "out.json"], check=True, env=environment)
        contents.append(Path(name).read_bytes() + Path("out.json").read_bytes())
    assert contents[0] == contents[1]


def test_timings_appear_only_on_request(cli):
    assert ["seconds" in cli("run", FIRST, *flags).out for flags in ([], ["--timings"])] == [False, True]


def test_the_bytes_depend_on_no_environment(write):
    deck = write(FIRST.read_text().replace("{", "{🛻 [bold]供給 ", 3))
    odd = {"COLUMNS": "40", "FORCE_COLOR": "1", "TTY_COMPATIBLE": "1", "TERM": "dumb", "UNICODE_VERSION": "8.0.0"}
    command = [sys.executable, "-m", "deckrun", "run", deck, *DATE]
    plain, other = (subprocess.run(command, capture_output=True, env=os.environ | each).stdout for each in ({}, odd))
    assert "🛻 [bold]供給".encode() in plain
    assert plain == other


def test_a_long_grid_is_laid_out_as_rich_lays_out_a_short_one():
    fields = [Field("N", 4, "right"), Field("NAME", 12, gap=2), Field("VALUE", 9, "right")]
    rows = [Row([str(n), name, "1.5"]) for n, name in enumerate(["x[i]", "供給", "a name that must wrap", ""] * 20)]

    def lines(*grids):
        return [line.rstrip() for grid in grids for line in "".join(s.text for s in PRINTER.render(grid)).splitlines()]

    assert lines(Grid(fields, rows)) == lines(*(Grid(fields, [row]) for row in rows))
    assert lines(Grid(fields, rows[:1])) == ["   0  x[i]              1.5"]


def on_terminal(*arguments, columns=80, stream="stdout", **environment):
    main, end = pty.openpty()
    fcntl.ioctl(end, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL) | {stream: end}
    with subprocess.Popen([*COMMAND, *arguments], env=os.environ | {"TERM": "xterm"} | environment, **streams):
        os.close(end)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(main, 65536):
                shown += chunk
    os.close(main)
    return shown.decode()


def test_a_terminal_gets_colour_no_banner_and_lines_that_fit(write):
    shown = on_terminal("run", write(HOSTILE + FIRST.read_text()), "--ranging")
    plain = re.sub(r"\x1b\[[0-9;]*m", "", shown)
    assert plain != shown
    assert ("[bold red]:smile: ␛[2J" in plain, re.search("[\x1b\x9b\u202e\f]|PAGE", plain)) == (True, None)
    assert max(map(cell_len, plain.splitlines())) == 80


def test_no_color_is_respected():
    shown = on_terminal("run", FIRST, columns=132, NO_COLOR="1")
    assert ("\x1b" in shown, "REDUCED COST" in shown) == (False, True)


def test_long_work_shows_progress_on_standard_error(write):
    assert "INIT {hard}" in on_terminal("run", write(endless_deck()), "--set", "time_limit=2.5", stream="stderr")


def test_a_closed_pipe_is_no_failure(write):
    command = [*COMMAND, "run", write(random_transport(60)), "--detail", "full"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
