"""Steps FROM others and FOR cases, computed portions, reports, and what is printed and written of them."""

import csv
import random
import re
from pathlib import Path

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from samples import DECKS, PRODUCTS, SHIPPING, changed, last_step, random_transport, seeds, signed, with_steps

import deckrun

MODEL = SHIPPING.split("INIT")[0].replace("check {enough}", "check {enough} 0 = 0 or")
PLANTS, MARKETS = ["Seattle", "San Diego", "Reno"], ["New York", "Chicago", "Topeka"]


def fresh_init(name, data):
    plants = " ".join(f'"{each}"' for each in data["plants"])
    return f"""INIT {{{name}}} plants "Seattle" "San Diego" "Reno" markets "New York" "Chicago" "Topeka"
        known := markets; lanes := (i in plants, j in markets); rate {data["rate"]} stock {signed(data["stock"])}
        need {signed(data["need"])} miles {signed(data["miles"])} plants {plants}\n"""


@pytest.mark.parametrize("seed", seeds(5))
def test_any_tree_of_steps_gives_what_fresh_inits_give(seed, monkeypatch):
    draw = random.Random(seed)
    if seed % 2:
        monkeypatch.setattr("deckrun.solver.tolerances.SMALL_FOR_OWN_PIVOTS", 0)
        monkeypatch.setattr("deckrun.sequencer.patches.FEWEST_TO_PATCH", 0)
    miles = [draw.randint(10, 99) / 8 for _ in range(9)]
    data = {"plants": PLANTS, "rate": 90, "stock": [350, 600, 200], "need": [325, 300, 275], "miles": miles}
    ended, steps = {"base": data}, fresh_init("base", data)

    def change():
        k, value, plants = draw.randrange(3), draw.randint(0, 400), draw.sample(PLANTS, draw.randint(2, 3))
        return draw.choice(
            [
                (f"rate := rate + {value} * j;", lambda d, j: d | {"rate": d["rate"] + value * j}),
                (
                    f'need["{MARKETS[k]}"] {value}',
                    lambda d, j: d | {"need": [*d["need"][:k], value, *d["need"][k + 1 :]]},
                ),
                ("need[i] := need[i] * (1 + j / 8);", lambda d, j: d | {"need": [v * (1 + j / 8) for v in d["need"]]}),
                ("plants " + " ".join(f'"{each}"' for each in plants), lambda d, j: d | {"plants": plants}),
            ]
        )

    for number in range(8):
        origin, (text, apply) = draw.choice([None, *ended]), change()
        cases = draw.choice([[], [1], [1, 2, 3]])
        heading = f" FROM {{{origin}}}" * bool(origin) + f" FOR (1 <= j <= {len(cases)})" * bool(cases)
        steps += f"POST {{s{number}}}{heading} {text if cases else text.replace('j', '1')}\n"
        if draw.random() < 0.2:
            steps += f"PARA {{aside}} FROM {{{draw.choice(list(ended))}}} RANGE 0 1 rate 5\n"
        start = ended.get(origin)
        for case in cases or [1]:
            data = ended[f"s{number} {case}" if cases else f"s{number}"] = apply(start or data, case)
    tree = deckrun.run_text(f"{MODEL}{steps}CLOSE")
    fresh = deckrun.run_text("".join(f"{MODEL}{fresh_init(*each)}CLOSE\n" for each in ended.items()))
    assert [step.identification for step in tree.runs[0].steps if step.kind != "PARA"] == list(ended)
    for name in ended:
        mine, its = tree.step(name), fresh.step(name)
        assert (mine.status, mine.objective or 0) == (its.status, pytest.approx(its.objective or 0))
        assert mine.status != "optimal" or mine.report("freight").value.sum() == pytest.approx(its.objective)


def test_from_restores_the_basis():
    steps = "POST {far} f -1000 POST {same} FROM {base} POST {case} FROM {base} FOR (1 <= i <= 3) b[i] := b[i] + 1;"
    base, far, *cases = deckrun.run_text(random_transport(30, steps)).runs[0].steps
    assert (far.iterations > 20, cases[0].objective) == (True, base.objective)
    assert [(each.warm, each.iterations < 3) for each in cases] == [(True, True)] * 4


def test_a_step_without_the_solution_that_it_reads_is_skipped_with_those_that_follow(cli, write):
    steps = "POST {none} q -1 POST {reads} q := x; POST {follows} q 4 POST {apart} FROM {base} q := objective;"
    path = write(with_steps(PRODUCTS, steps))
    job = deckrun.run(path)
    assert [step.status for step in job.runs[0].steps] == ["optimal", "infeasible", "skipped", "skipped", "optimal"]
    assert (job.return_code, [each.severity for each in job.diagnostics], job.step("apart").activity("machine")) == (
        4,
        ["warning"],
        9,
    )
    assert (cli("check", path).code, cli("export", path, "--only", "apart", "-o", "out.lp").code) == (0, 0)
    assert "<= 9\n" in Path("out.lp").read_text()


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ("POST {a} FROM {bas}", "did you mean `base`?"),
        ("POST {a} FOR (i in plants) POST {b} FROM {a Reno}", "no earlier step"),
        ("POST {a} FOR (1 <= i <= 1e6)", "max_steps"),
        ("POST {a} rate := 5 stock 1 2", "ends with `;`"),
        ("PARA {a} RANGE 0 1 plants 1", "which PARA cannot move"),
        ('POST {a} rate := dual("suply");', "did you mean `supply`?"),
        ('POST {a} rate := dual("supply");', "have 1 subscript"),
    ],
)
def test_a_fault_in_a_step(steps, words):
    errors = [each.message for each in deckrun.run_text(with_steps(SHIPPING, steps)).diagnostics]
    assert (len(errors), words in errors[0]) == (1, True), errors


def test_an_element_of_a_report_without_a_value_is_null(cli, write):
    reports = """report each[i,j] ((i,j) in lanes) = 1 / Ship[i,j],
    sum[i] (i in plants) = SUM((i,j) in lanes: j <> "Chicago", each[i,j]),
    dear[i,j] ((i,j) in lanes: reduced(Ship[i,j]) > 0.01) = activity("supply", i) + 0 * dual("demand", j);"""
    done = cli(
        "run",
        write(changed(SHIPPING, "MINIMIZE", f"{reports}\nMINIMIZE").replace("2.5 1.8 1.4", "2.4 1.8 1.4")),
        "--json",
        "-",
    )
    found = {each["name"]: each for each in done.json["runs"][0]["steps"][0]["reports"]}
    assert found["each"]["value"] == pytest.approx([None, 1 / 300, None, 1 / 325, None, 1 / 275])
    assert found["sum"]["value"] == pytest.approx([None, 1 / 325 + 1 / 275])
    assert (found["dear"]["subscripts"], found["dear"]["value"]) == ([["Seattle", "Topeka, KS"]], [300])
    assert (done.code, "`each` has no value for 3 elements: division by zero" in done.err) == (0, True)


STUDY = with_steps(
    MODEL + SHIPPING.split("MINIMIZE")[1].split("need[j] > 0)\n")[1],
    """POST {dear} rate 100 POST {rush} need["Chicago"] 900 POST {calm} need["Chicago"] 200
    PARA {more} FROM {base} RANGE 0 100 need["Chicago"] 1""",
)


def test_the_summary_sets_the_steps_side_by_side(cli, write):
    summary = cli("run", write(STUDY), "--detail", "summary").out
    for line in (
        r"2 dear +1 +170.75 +\+17.075 +0.1897",
        r"3 rush +2 +infeasible\n",
        r"4 calm +2 +153.75 +-17 ",
        r"i +1 base +2 dear +3 rush +4 calm\n",
    ):
        assert re.search(line, summary), line
    assert "50% of the range infeasible" in summary


def test_a_trace_has_reports_and_the_conflict_where_it_ends(cli, write):
    step = deckrun.run_text(STUDY).step("more")
    assert step.to_frame().loc[50, "meancost"] == pytest.approx(step.at(50).objective / 900)
    assert step.at(20).report("freight").value.sum() == pytest.approx(step.at(20).objective)
    (edge,) = cli("run", write(STUDY), "--json", "-").json["runs"][0]["steps"][-1]["conflicts"]
    assert (edge["p"], len(edge["conflict"])) == (50, 5)
    assert "They are 2 of {supply} and 3 of {demand}" in cli("run", "job.deck", "--only", "more").out


def test_a_long_conflict_is_folded(cli, write):
    printout = cli("run", write(random_transport(20, "POST {rush} b[1] 9000")), "--only", "rush").out
    assert ("20 of {supply}" in printout, "... 16 more of {supply} ..." in printout) == (True, True)


def test_brief_detail_is_short_and_has_the_plan(cli):
    printout = cli("run", DECKS / "supply-plan/supply-plan.deck", "--detail", "brief").out
    assert (printout.count("\f") < 10, "Make[Linz,Q1]" in printout, "cost per tonne" in printout) == (True, True, True)
    assert not re.search(r"^(ROWS|LISTING|Keep\[Linz,Q1\] +0)", printout, re.MULTILINE)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [("ship", [(name, ["ship"]) for name in ("base", "dear", "calm")]), ("dear/mean cost", [("dear", ["meancost"])])],
)
def test_only_selects_variables_reports_and_one_thing_of_a_step(pattern, expected, cli, write):
    steps = cli("run", write(STUDY), "--only", pattern, "--json", "-").json["runs"][0]["steps"]
    things = [
        (s["identification"], [b["name"] for b in s["variables"] + s["reports"] + s["constraints"]])
        for s in steps
        if s["objective"]
    ]
    assert things == expected
    assert (
        "supply[" not in cli("run", "job.deck", "--only", pattern).out.split("CONFLICT")[0],
        cli("run", "job.deck", "--only", "dear/none").code,
    ) == (True, 2)


def test_a_negative_variable_without_a_bound_is_pointed_out():
    deck = "OPEN {t} continuous x, y >= -9; MINIMIZE: x + 2 * y {c} x + y >= -20 CLOSE"
    result = deckrun.run_text(deck.replace("CLOSE", "INIT {a} POST {b} CLOSE"))
    (warning,) = result.diagnostics
    assert warning.severity == "warning"
    assert "x is negative, and has no lower bound (step {a})" in warning.message
    assert "x is negative" in result.printout()
    assert not deckrun.run_text(deck.replace("x, y", "x >= 0, y")).diagnostics


def test_a_mend_keeps_to_the_rows_that_give_way():
    rush = STUDY.split("POST {calm}")[0] + "CLOSE"
    assert {each.row.name for each in last_step("$OPTION give_way=nothing,dem*\n" + rush).mend} == {"demand"}
    assert {each.row.name for each in last_step(rush, give_way="supply").mend} == {"supply"}
    assert last_step(rush, give_way="nothing").mend is None


def test_duals_with_discrete_variables_are_marked():
    deck = (
        "OPEN {t} binary on; continuous x >= 0; MINIMIZE: 30 * x + 200 * on {load} x >= 20 {start} x <= 40 * on CLOSE"
    )
    job = deckrun.run_text(deck, settings={"discrete_duals": True})
    assert (job.step("t").dual("load"), last_step(deck).dual("load")) == (30, None)
    assert ("discrete variables are fixed" in job.printout(), '"discrete_duals": true' in job.to_json()) == (True, True)


def test_tables_read_back_and_text_stays_text(cli, write):
    deck = STUDY.replace("Seattle", "=1+1").replace("{dear}", "{../dear}").replace("{demand}", "{supply}")
    assert cli("run", write(deck), "--tables", "out", "--xlsx", "out.xlsx", "--csv", "tidy").code == 4
    assert sorted(path.name for path in Path("out").glob("[!.]*")) == ["_._dear", "base", "calm", "more"]
    assert sorted(path.stem for path in Path("out/base").iterdir()) == [
        "freight",
        "meancost",
        "ship",
        "supply",
        "supply-2",
    ]
    assert Path("out/base/ship.csv").read_text().startswith('i,j,ship\n"\'=1+1","New York",')
    reader = """OPEN {r} index i, j; set lanes[i,j]; real ship[i,j] ((i,j) in lanes), mean cost;
    report r = ship["=1+1","Chicago"] * mean cost;
    INIT {r} lanes FROM {out/base/ship.csv} ship FROM {out/base/ship.csv}
    mean cost FROM {out/base/meancost.csv} CLOSE"""
    job = deckrun.run(write(reader, "reader.deck"))
    assert (job.diagnostics, job.step("r").value("r")) == ((), pytest.approx(153.675 / 3))
    sheet = CalamineWorkbook.from_path("out.xlsx").get_sheet_by_name("Ship", load_merged_cells=False).to_python()
    assert (sheet[0], sheet[2]) == (["i", "j", "base", "../dear", "calm"], ["=1+1", "Chicago", 300, 300, 200])
    rows = list(csv.DictReader(Path("tidy/rows.csv").read_text().splitlines()))
    assert {(row["identification"], row["card"], row["occurrence"]) for row in rows} == {
        ("supply", "10", "0"),
        ("supply", "11", "1"),
    }
    assert "supply #2[Chicago]" in cli("run", "job.deck").out


def test_files_and_frames_stand_in_for_those_that_a_deck_names(cli, write):
    path = write(with_steps(SHIPPING, "POST {tonight} need FROM {orders.csv} AS {changes}"))
    write("j,need\nChicago,100\n", "exports/now.csv")
    orders = pd.DataFrame({"j": ["Chicago"], "need": [100.0]})
    for given in ("exports/now.csv", orders, orders.set_index("j"), orders.set_index("j")["need"]):
        step = deckrun.run(path, data={"orders.csv": given}).step("tonight")
        assert step.constraint("demand").to_frame().loc["Chicago"].tolist() == [100, pytest.approx(0.153)]
    assert step.variable("ship").to_frame().index.names == ["i", "j"]
    assert [
        cli(command, path, "--data", "./orders.csv=exports/now.csv").code for command in ("run", "check", "submit")
    ] == [0] * 3
    assert cli("drain").code == 0
    assert "did you mean `orders.csv`?" in cli("run", path, "--data", "order.csv=exports/now.csv").err


@pytest.mark.parametrize("subscript", ["mod(k, 2) + 1", "at[k] - 1", "(k) - max(0, k - 2) * 1", "at[k]-1"])
def test_the_subscript_of_a_computed_portion_may_go_on_after_a_bracket(subscript):
    deck = f"""OPEN {{t}} index i, k; real b[i] (1 <= i <= 3), at[i] (1 <= i <= 3) = i; continuous x;
    MINIMIZE: x {{c}} x >= b[2] + 0 * at[1] INIT {{base}} b 1 2 3
    POST {{case}} FOR (3 <= k <= 3) b[{subscript}] := 10; CLOSE"""
    assert deckrun.run_text(deck).step("case 3").objective == 10
