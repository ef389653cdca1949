import csv
from pathlib import Path

import pytest
from samples import PRODUCTS, TRANSPORT, changed, with_steps


def test_json_result(cli, write):
    done = cli("run", write(with_steps(TRANSPORT, "POST {dearer} f +100"), "transport.deck"), "--json", "-")
    assert done.json | {"runs": None} == {
        "format": 1,
        "job": "transport",
        "return_code": 0,
        "diagnostics": [],
        "runs": None,
    }
    step = done.json["runs"][0]["steps"][1]
    assert (step["kind"], step["status"], step["warm"], step["objective"]) == (
        "POST",
        "optimal",
        True,
        pytest.approx(170.75),
    )
    assert step["variables"][0]["subscripts"] == [[1, 1], [1, 2], [1, 3], [2, 1], [2, 2], [2, 3]]
    assert step["variables"][0]["reduced_cost"] == pytest.approx([0, 0, 0.04, 0, 0.01, 0])
    assert step["constraints"][1] == {
        "identification": "demand",
        "subscripts": [[1], [2], [3]],
        "indices": ["j"],
        "card": 10,
        "activity": [325, 300, 275],
        "dual": pytest.approx([0.25, 0.17, 0.14]),
    }


def test_json_is_written_for_a_deck_with_errors(cli, write):
    done = cli("run", write(with_steps(changed(PRODUCTS, "<= q", "<= qq"), "PARA {s} RANGE 0 1 q 1")), "--json", "-")
    assert (done.code, done.json["return_code"], done.json["diagnostics"][0]["card"]) == (8, 8, 5)
    para = done.json["runs"][0]["steps"][1]
    assert (para["status"], para["objective"], para["segments"], para["points"]) == ("skipped", None, [], [])


def test_csv_tables_are_tidy_and_keep_text_as_text(cli, write):
    deck = with_steps(changed(PRODUCTS, "{machine}", '{=1+1, "x"}'), "PARA {@sweep} RANGE +5 +8 q +4") + TRANSPORT
    assert cli("run", write(deck), "--csv", "out/tables", "--ranging").code == 0
    tables = {path.stem: list(csv.DictReader(path.read_text().splitlines())) for path in Path("out/tables").iterdir()}
    first = tables["rows"][0]
    assert (first["identification"], first["activity"], first["dual"], first["rhs_high"]) == (
        '\'=1+1, "x"',
        "3.0",
        "3.0",
        "5.0",
    )
    assert [(row["step"], row["from"], row["c0"], row["c1"]) for row in tables["segments"]] == [
        ("'@sweep", "5.0", "11.0", "8.0"),
        ("'@sweep", "6.75", "65.0", "0.0"),
    ]
    assert [row["value"] for row in tables["variables"] if row["p"] and row["name"] == "x"] == ["18.0", "25.0", "25.0"]
    assert [tables["variables"][-1][key] for key in ("subscript_1", "subscript_2", "value")] == ["2", "3", "275.0"]
    assert (len(tables["steps"]), len(tables["points"])) == (3, 3)


def test_names_may_keep_their_case(cli, write):
    deck = write("""OPEN {t} index Mill; continuous Make More[Mill] (1 <= Mill <= 2) >= 1; report ALL = objective;
        MINIMIZE: S(Mill, 1, 2, Make More[Mill]) INIT {a} CLOSE""")
    for flag, variable, index, report in (("false", "makemore", "mill", "all"), ("true", "MakeMore", "Mill", "ALL")):
        done = cli("run", deck, "--set", f"keep_case={flag}", "--json", "-", "--tables", flag, "--csv", flag)
        step = done.json["runs"][0]["steps"][0]
        assert [step["variables"][0][key] for key in ("name", "indices")] == [variable, [index]]
        assert Path(flag, "a", f"{variable}.csv").read_text().startswith(f"{index},{variable}\n")
        assert (step["reports"][0]["name"], report in Path(flag, "reports.csv").read_text()) == (report, True)
