"""Cards as holes: column binary, and drawn."""

import re
from pathlib import Path

import pypdf
import pytest
from samples import DECKS

ROWS = (12, 11, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9)
DECK = "OPEN {Aj/z 9é} continuous x >= 2; MINIMIZE: x\nINIT {a} CLOSE\n"
FIRST = ["11-6", "11-7", "12-5", "11-5", "", "12-0", "12-1", "12-11-1", "0-1", "11-0-9", "", "9", "12-11-1-9", "11-0"]


def holes(record, column):
    bits = (record[2 * column] & 63) << 6 | record[2 * column + 1] & 63
    return "-".join(str(row) for place, row in enumerate(ROWS) if bits >> (11 - place) & 1)


@pytest.fixture
def punched(cli, write):
    assert cli("punch", write(DECK), "-o", "job.cbn").code == 0
    return bytearray(Path("job.cbn").read_bytes())


def test_column_binary_has_the_card_code_odd_parity_and_a_mark_on_each_card(punched):
    assert [holes(punched, column) for column in range(len(FIRST))] == FIRST
    assert (len(punched), [at for at, byte in enumerate(punched) if byte > 127]) == (320, [0, 160])
    assert {(byte & 127).bit_count() % 2 for byte in punched} == {1}


@pytest.mark.parametrize("name", ["first.deck", "supply-plan/supply-plan.deck"])
def test_a_deck_in_column_binary_runs_the_same(name, cli, write):
    for table in DECKS.glob("supply-plan/*.csv"):
        write(table.read_text(encoding="utf-8").replace("ń", "n"), table.name)
    deck = write((DECKS / name).read_text(encoding="utf-8").replace("ń", "n"))
    assert cli("punch", deck, "-o", "job.cbn").code == 0
    objectives = [
        [s["objective"] for s in cli("run", f, "--json", "-").json["runs"][0]["steps"]] for f in (deck, "job.cbn")
    ]
    assert objectives[0] == objectives[1]


def test_the_other_binary_form_is_read_too(punched, cli, write):
    words = (((a & 63) << 6 | b & 63) << 4 for a, b in zip(punched[::2], punched[1::2]))
    done = cli("run", write(b"".join(word.to_bytes(2, "little") for word in words)), "--json", "-")
    assert done.json["runs"][0]["identification"] == "Aj/z 9é"


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (
            lambda cards: cards[:168] + bytes([0b0000_111, 0b1000_000]) + cards[170:],
            "2:5: error: card 2, column 5: the holes 1-2-3 are no",
        ),
        (
            lambda cards: cards[:2] + bytes([cards[2] ^ 1]) + cards[3:],
            "card 1, column 2: the holes 11-3-7 fail their parity",
        ),
        (lambda cards: cards[:-100], "card 2, column 31: the file ends"),
    ],
)
def test_a_column_that_is_no_character_is_named(harm, words, punched, cli, write):
    deck = write(bytes(harm(punched)), "bad.cbn")
    for command in (["run", deck], ["punch", deck, "-o", "again.cards"]):
        done = cli(*command)
        assert (done.code, words in done.err) == (8, True), done.err


def test_the_drawn_cards_have_their_line_and_their_holes(punched, cli):
    assert cli("punch", "job.deck", "-o", "job.pdf").code == 0
    (page,) = pypdf.PdfReader("job.pdf").pages
    assert "OPEN {Aj/z 9é} continuous" in page.extract_text()
    first_card = page.get_contents().get_data().decode("latin-1").split("Do")[1]
    drawn = [[] for _ in range(80)]
    for left, bottom in re.findall(r"([\d.]+) ([\d.]+) [\d.]+ [\d.]+ re", first_card):
        drawn[round((float(left) / 72 - 0.2235) / 0.087)].append(ROWS[round((2.9375 - float(bottom) / 72) * 4)])
    assert ["-".join(map(str, rows)) for rows in drawn] == [holes(punched, column) for column in range(80)]


def test_cards_are_punched_to_standard_output_for_a_dash(cli):
    cli("punch", DECKS / "first.deck", "-o", "first.cards")
    assert cli("punch", DECKS / "first.deck", "-o", "-").raw == Path("first.cards").read_bytes()
    assert not Path("-").exists()
