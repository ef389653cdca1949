"""The language server as an editor meets it: a process that speaks the protocol."""

import json
import re
import subprocess
import sys
import unicodedata

import pytest
from coverage import Coverage
from samples import ROOT

import deckrun

MODEL = """index i;
set plants;
# What a plant can make
# in a week.
real stock[i] (i in plants),
     unit price[i] (i in plants); # EUR a *case*
continuous Make[i] (i in plants) >= 0;
MAXIMIZE {profit}: S(i in plants, unit price[i] * Make[i])
{capacity} Make[i] <= stock[i] (i in plants)
"""
STEPS = """INIT {base}
  plants "Linz" "Metz"
  stock 10 20  # cases
  unit price 3 4
POST {short} FROM {base}
  DROP {capacity};
"""
DECK = f"OPEN {{plan}}\n$INCLUDE plan.model\n{STEPS}CLOSE\n"
WHOLE = f"OPEN {{plan}}\n{MODEL}{STEPS}CLOSE\n"


def server_command():
    """Where the tests' coverage is measured, the server's is too."""
    if not Coverage.current():
        return [sys.executable, "-m", "deckrun", "lsp"]
    measuring = f"coverage.Coverage({str(ROOT / '.coverage')!r}, True, auto_data=True, source=['deckrun']).start()"
    return [sys.executable, "-c", f"import coverage; {measuring}; from deckrun.cli import main; main(['lsp'])"]


class Editor:
    def __init__(self):
        self.process = subprocess.Popen(server_command(), stdin=-1, stdout=-1)
        self.texts, self.count = {}, 0
        self.capabilities = self.ask("initialize", processId=None, rootUri=None, capabilities={})["capabilities"]
        self.tell("initialized")

    def tell(self, method, number=None, **params):
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params} | ({"id": number} if number else {}))
        self.process.stdin.write(f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
        self.process.stdin.flush()

    def receive(self, is_wanted):
        while True:
            head = b"".join(iter(self.process.stdout.readline, b"\r\n"))
            message = json.loads(self.process.stdout.read(int(re.search(rb"Length: (\d+)", head)[1])))
            assert message.get("method") != "window/showMessage"
            if is_wanted(message):
                return message

    def ask(self, method, **params):
        self.count += 1
        self.tell(method, self.count, **params)
        return self.receive(lambda message: message.get("id") == self.count)["result"]

    def about(self, what, path, **params):
        return self.ask(f"textDocument/{what}", textDocument={"uri": path.as_uri()}, **params)

    def type(self, path, text):
        """Returns the diagnostics that follow."""
        document = {"uri": path.as_uri(), "version": 1}
        if path in self.texts:
            self.about("documentSymbol", path)  # what was published before the answer is passed over
            self.tell("textDocument/didChange", textDocument=document, contentChanges=[{"text": text}])
        else:
            self.tell("textDocument/didOpen", textDocument=document | {"languageId": "deck", "text": text})
        self.texts[path] = text
        return self.diagnostics(path)

    def save(self, path):
        path.write_text(self.texts[path])
        self.about("documentSymbol", path)
        self.tell("textDocument/didSave", textDocument={"uri": path.as_uri()})
        return self.diagnostics(path)

    def diagnostics(self, path):
        return self.receive(lambda each: each.get("params", {}).get("uri") == path.as_uri())["params"]["diagnostics"]

    def at(self, what, path, marked, **params):
        """Asks at the `|` of a text that the file has without it."""
        before = self.texts[path][: self.texts[path].index(marked.replace("|", "")) + marked.index("|")].split("\n")
        position = {"line": len(before) - 1, "character": len(before[-1].encode("utf-16-le")) // 2}
        return self.about(what, path, position=position, **params)

    def fixes(self, path, diagnostic):
        """Returns the file's text after each quick fix."""
        actions = self.about("codeAction", path, range=diagnostic["range"], context={"diagnostics": [diagnostic]})
        edits = (action["edit"]["changes"][path.as_uri()][0] for action in actions)
        return [edit["newText"].join(divided(self.texts[path], edit["range"])[::2]) for edit in edits]

    def close_all(self):
        for path in self.texts:
            self.tell("textDocument/didClose", textDocument={"uri": path.as_uri()})
        self.texts.clear()


def divided(text, span):
    """The text before a range, in it, and after it."""
    lines = [line.encode("utf-16-le") for line in text.split("\n")]
    start, end = (
        sum(len(each) + 2 for each in lines[: at["line"]]) + 2 * at["character"] for at in (span["start"], span["end"])
    )
    whole = text.encode("utf-16-le")
    return [part.decode("utf-16-le") for part in (whole[:start], whole[start:end], whole[end:])]


@pytest.fixture(scope="module")
def running():
    editor = Editor()
    yield editor
    editor.ask("shutdown")
    editor.tell("exit")
    assert editor.process.wait(20) == 0


@pytest.fixture
def editor(running):
    yield running
    running.close_all()


@pytest.fixture
def deck(tmp_path):
    (tmp_path / "plan.model").write_text(MODEL)
    (tmp_path / "plan.deck").write_text(DECK)
    return tmp_path / "plan.deck"


@pytest.mark.parametrize(
    ("right", "wrong", "marked"),
    [
        ("<= stock[i]", "<= stok[i]", "stok"),
        ("* Make[i])", "* Make[i]) == 1", "=="),
        ("10 20", "10 2,5", "2,5"),
        ('"Linz" "Metz"', "Linz Metz", "Linz Metz"),
        ("{capacity} Make", "{供給 🚚} 2 Make", "Make"),
        ("{capacity} Make", unicodedata.normalize("NFD", "{Zürich café} 2 Make"), "Make"),
        ("OPEN", "$OPTION detail=ful\nOPEN", "detail=ful"),
        ("{capacity} Make", "\u2028 \f \n{capacity} 2 Make", "Make"),
        ("index i;", "$INCLUDE gone.model\nindex i;", "$INCLUDE gone.model"),
    ],
)
@pytest.mark.parametrize("end_of_line", ["\n", "\r\n"])
def test_an_error_is_marked_exactly_and_worded_as_check_words_it(right, wrong, marked, end_of_line, editor, deck):
    text = WHOLE.replace(right, wrong).replace("\n", end_of_line)
    first = editor.type(deck, text)[0]
    assert divided(text, first["range"])[1] == marked
    deck.write_text(text, newline="")
    assert first["message"] == deckrun.check(deck).diagnostics[0].message
    assert editor.type(deck, WHOLE) == []


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("<= stock[i]", "<= stok[i]"),
        ("<= stock[i]", "< stock[i]"),
        ("unit price[i] *", "unit prize[i] *"),
        ("{capacity} Make", "{capacity} Maek"),
        ("<= stock[i]", "⩽ stock[i]"),
        ('plants "Linz" "Metz"', "plants Linz Metz"),
        ('"Linz"', "'Linz'"),
        ("price 3 4", "price = 3 4"),
        ("continuous Make", "continous Make"),
        ("FROM {base}", "FROM base"),
        ("FROM {base}", "FROM {bass}"),
        ("DROP {capacity}", "DROP {capasity}"),
        ("MAXIMIZE {profit}:", "MAXIMIZE profit:"),
        ("\nindex i;", ""),
        ("MAXIMIZE {profit}:", "MAXIMIZE {profit}"),
        ("] * Make[i])", "] Make[i])"),
        (";\nMAXIMIZE", "\nMAXIMIZE"),
        ("\nCLOSE", ""),
    ],
)
def test_the_cure_of_an_error_is_a_quick_fix(right, wrong, editor, deck):
    first = editor.type(deck, WHOLE.replace(right, wrong))[0]
    assert WHOLE in editor.fixes(deck, first)


@pytest.mark.parametrize(
    ("whole", "right", "wrong"),
    [
        (WHOLE.replace("{capacity} Make", unicodedata.normalize("NFD", "{é é} Make")), "<= stock", "<= stok"),
        (f"$OPTION detail=full\n{WHOLE}", "=full", "=ful"),
        (WHOLE.replace("10 20", "FROM {s.csv} AS {wider, summed}"), "summed", "sumed"),
    ],
    ids=["after decomposed accents", "in an option", "after AS"],
)
def test_a_misspelling_has_its_quick_fix(whole, right, wrong, editor, deck):
    faults = editor.type(deck, whole.replace(right, wrong))
    assert whole in editor.fixes(deck, next(each for each in faults if "did you mean" in each["message"]))


@pytest.mark.parametrize(("right", "wrong"), [('"Linz" "Metz"', "Linz Metz Graz Wels"), ("10 20", "= 10 # a\n20")])
def test_a_cure_never_drops_what_its_message_leaves_out(right, wrong, editor, deck):
    first = editor.type(deck, WHOLE.replace(right, wrong))[0]
    assert "write `" in first["message"]
    assert editor.fixes(deck, first) == []


@pytest.mark.parametrize(
    ("right", "wrong", "cured"),
    [
        ("<= stock[i]", "<= 1,250", ["<= 1250", "<= 1.250"]),
        ("10 20", "10 1.250,50", ["10 1250.50"]),
        ("stock 10 20", "stock := 12,500;", ["stock := 12500;", "stock := 12.500;"]),
        ("stock 10 20", "stock[i] := 1.25 stock[i];", ["stock[i] := 1.25 * stock[i];"]),
        ('"Linz" "Metz"', "2027-01-25", ['"2027-01-25"']),
        ('"Linz" "Metz"', "7 2027-01-25", ['7 "2027-01-25"']),
        ('"Linz" "Metz"', '"Linz "Metz"', []),
        ("<= stock[i] (", "<= stock[i  (", []),
    ],
)
def test_each_reading_of_a_slip_is_offered_and_no_wrong_one(right, wrong, cured, editor, deck):
    first = editor.type(deck, WHOLE.replace(right, wrong))[0]
    assert editor.fixes(deck, first) == [WHOLE.replace(right, each) for each in cured]


def test_the_data_are_checked_on_saving_and_their_cures_are_quick_fixes(editor, deck):
    deck.with_name("stock.csv").write_text("i,stock\nLinz,5\nLinz,5\nMetz,20\n")
    text = WHOLE.replace("stock 10 20", "stock FROM {stock.csv}")
    assert editor.type(deck, text) == []
    (error,) = editor.save(deck)
    assert error["message"].startswith("stock.csv, line 3")
    summed, repeated = editor.fixes(deck, error)
    assert deckrun.run_text(summed, folder=deck.parent).step("base").objective == 110
    assert deckrun.run_text(repeated, folder=deck.parent).step("base").objective == 95
    editor.type(deck, summed)
    assert editor.save(deck) == []


def test_a_misspelt_member_has_its_quick_fix_on_saving(editor, deck):
    whole = WHOLE.replace("DROP {capacity};", 'stock["Metz"] 4')
    editor.type(deck, whole.replace('["Metz"]', '["Mets"]'))
    assert editor.fixes(deck, editor.save(deck)[0]) == [whole]


def test_a_misspelt_head_and_a_doubtful_decimal_mark_have_their_quick_fixes(editor, deck):
    deck.with_name("stock.csv").write_text('plant,cases\nLinz,"1,250"\nMetz,"2,500"\n')
    whole = WHOLE.replace("stock 10 20", "stock FROM {stock.csv} ({plant}, {cases})")
    editor.type(deck, whole.replace("{cases}", "{caes}"))
    assert editor.fixes(deck, editor.save(deck)[0]) == [whole]
    editor.type(deck, whole)
    cured = editor.fixes(deck, editor.save(deck)[0])
    objectives = [deckrun.run_text(each, folder=deck.parent).step("base").objective for each in cured]
    assert objectives == [13750, 13.75]


def test_an_included_file_is_read_within_its_deck_as_the_editor_has_it(editor, deck):
    model = deck.with_name("plan.model")
    assert editor.type(model, MODEL) == []
    editor.type(model, MODEL.replace("stock", "room"))
    editor.type(model, MODEL.replace("<= stock", "<= rooms"))
    assert "`rooms` is not declared" in editor.type(model, MODEL.replace("<= stock", "<= rooms"))[0]["message"]
    editor.type(model, MODEL.replace("stock", "room"))
    assert "`stock` is not declared" in editor.type(deck, DECK)[0]["message"]


@pytest.mark.parametrize(
    ("marked", "shown"),
    [
        ("sto|ck 10", "real stock[i] (i in plants)\n```\nWhat a plant can make in a week."),
        ("unit pri|ce 3", "real unit price[i] (i in plants)\n```\nEUR a \\*case\\*"),
        ("DROP {ca|pacity}", "{capacity} Make[i] <= stock[i] (i in plants)\n```\n"),
    ],
)
def test_hover_shows_a_declaration_with_its_comment(marked, shown, editor, deck):
    editor.type(deck, DECK)
    assert editor.at("hover", deck, marked)["contents"]["value"] == f"```deck\n{shown}"


def test_definitions_and_references_cross_files_but_not_runs(editor, deck):
    editor.type(deck, DECK + "OPEN {other} real stock; continuous x <= stock; MAXIMIZE: x INIT {base} stock 1 CLOSE")

    def lines(places):
        return [(each["uri"].rpartition("/")[2], each["range"]["start"]["line"]) for each in places]

    assert lines(editor.at("definition", deck, "|stock 10")) == [("plan.model", 4)]
    assert lines(editor.at("definition", deck, "FROM {ba|se}")) == [("plan.deck", 2)]
    references = editor.at("references", deck, "stock| 10", context={"includeDeclaration": False})
    assert lines(references) == [("plan.model", 8), ("plan.deck", 4)]


@pytest.mark.parametrize(
    ("typed", "offered", "absent"),
    [
        ("  un|", {"unit price", "Make", "POST"}, {"base"}),
        ("  RESTORE {|", {"capacity"}, {"profit", "base", "stock"}),
        ("  MINIMIZE {|", {"profit"}, {"capacity"}),
        ('  print dual("|', {"capacity"}, {"profit", "stock"}),
        ("POST {new} FROM {|}", {"base", "short"}, {"new", "capacity"}),
        ("  stock FROM {s.csv} AS {wider, su|}", {"summed"}, {"base"}),
    ],
)
def test_completion(typed, offered, absent, editor, deck):
    editor.type(deck, DECK.replace("CLOSE", typed.replace("|", "") + "\nCLOSE"))
    labels = {each["label"] for each in editor.at("completion", deck, f"{typed}\nCLOSE")}
    assert offered <= labels
    assert not absent & labels


@pytest.mark.parametrize("typed", ["unit ", "Unit pr"])
def test_a_name_with_blanks_is_completed_as_a_whole(typed, editor, deck):
    editor.type(deck, text := WHOLE.replace("unit price 3 4", typed + " 3 4"))
    (item,) = (each for each in editor.at("completion", deck, f"{typed}| 3 4") if each["label"] == "unit price")
    assert item["textEdit"]["newText"].join(divided(text, item["textEdit"]["range"])[::2]) == WHOLE


def test_the_outline_has_runs_loops_and_steps(editor, deck):
    editor.type(deck, DECK.replace("CLOSE", "REPEAT {again} (1 <= i <= 3)\nPOST {a}\nUNTIL 1 > 0;\nPOST {b}\nCLOSE"))

    def tree(symbols):
        return [(s["name"], s["range"]["end"]["line"], *tree(s["children"])) for s in symbols]

    steps = ("base", 5), ("short", 7), ("again", 10, ("a", 9)), ("b", 11)
    assert tree(editor.about("documentSymbol", deck)) == [("plan", 12, *steps)]


def test_highlighting_tells_the_kinds_of_names_apart(editor, deck):
    editor.type(deck, WHOLE)
    numbers, types = editor.about("semanticTokens/full", deck)["data"], editor.capabilities["semanticTokensProvider"]
    found, line, start = {}, 0, 0
    for down, across, length, kind, _ in zip(*[iter(numbers)] * 5):
        line, start = line + down, across + (0 if down else start)
        found[WHOLE.split("\n")[line][start : start + length]] = types["legend"]["tokenTypes"][kind]
    expected = {"Make": "variable", "unit price": "property", "plants": "enum", "i": "parameter", "in": "keyword"}
    expected |= {"10 20": "number", "# cases": "comment", '"Linz"': "string", "{base}": "class", "S": "function"}
    assert expected.items() <= found.items()


@pytest.mark.parametrize("name", ["first.deck", "job-shop.deck"])
def test_every_request_is_answered_while_a_deck_is_typed(name, editor, deck):
    whole = next((ROOT / "decks").rglob(name)).read_text()
    for end in range(0, len(whole), len(whole) // 25):
        for diagnostic in editor.type(deck, whole[:end])[:2]:
            assert all(fixed != whole[:end] for fixed in editor.fixes(deck, diagnostic))
        position = {"line": whole[:end].count("\n"), "character": len(whole[:end].rpartition("\n")[2])}
        assert isinstance(editor.about("completion", deck, position=position), list)
        assert isinstance(editor.about("definition", deck, position=position), list)
        assert len(editor.about("semanticTokens/full", deck)["data"]) % 5 == 0
