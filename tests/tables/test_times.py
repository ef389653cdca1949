"""One moment is one member however it is spelled, and results give times back as times."""

import random
from datetime import date, datetime, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from samples import seeds

import deckrun
from deckrun.basics.date_spellings import Undecided, in_iso

PLAN = """OPEN {plan} index t, month; set times;
real need[t] (t in times), price[t] (t in times);
continuous buy[t] (t in times) >= need[t];
MINIMIZE: S(t in times, price[t] * buy[t])
INIT {base} times FROM {need.csv} need FROM {need.csv} price FROM {price.csv}
CLOSE"""


def with_reports(reports):
    return PLAN.replace("MINIMIZE", f"report {reports}; MINIMIZE")


@pytest.fixture
def plan(write):
    def run(needs, prices=None, deck=PLAN, **settings):
        for name, times, values in (("need", needs, (10, 20, 30)), ("price", prices or needs, (2, 3, 4))):
            write(f"t;{name}\n" + "".join(f"{time};{value}\n" for time, value in zip(times, values)), f"{name}.csv")
        return deckrun.run(write(deck), settings=settings)

    return run


@pytest.mark.parametrize(
    ("texts", "iso"),
    [
        (["25.01.2027", "5.2.2027", "Total"], ["2027-01-25", "2027-02-05", "Total"]),
        (["25-Jan-2027", "5 March 2027", "Jan 7, 2027"], ["2027-01-25", "2027-03-05", "2027-01-07"]),
        (["12/01/2027", "13/01/2027"], ["2027-01-12", "2027-01-13"]),
        (["1/12/2027 1:30 PM", "1/13/2027"], ["2027-01-12T13:30:00", "2027-01-13T00:00:00"]),
        (["2027/01/31 24:00", "2027-01-05T08:00:00.000"], ["2027-02-01T00:00:00", "2027-01-05T08:00:00"]),
        (
            ["2027-01-05 08:00:00+01", "2027-01-05 08:00 UTC"],
            ["2027-01-05T08:00:00+01:00", "2027-01-05T08:00:00+00:00"],
        ),
        (["02/02/2027"], ["2027-02-02"]),
        (["31.02.2027", "1.2.3", "12-34-2027", "2027-01"], ["31.02.2027", "1.2.3", "12-34-2027", "2027-01"]),
        (["10.01.27", "10.45.90"], ["10.01.27", "10.45.90"]),
        (
            ["30 Sept 2027", "02-FEB-27", "Wed, 27 Jan 2027", "2027.01.26"],
            ["2027-09-30", "2027-02-02", "2027-01-27", "2027-01-26"],
        ),
    ],
)
def test_a_column_in_iso(texts, iso):
    assert in_iso(texts, "auto") == iso


@pytest.mark.parametrize(
    ("texts", "order"),
    [
        (["01/02/2027"], "auto"),
        (["13/01/2027", "01/13/2027"], "auto"),
        (["13/01/2027"], "month"),
        (["26.01.27"], "auto"),
        (["9999-12-31 24:00"], "auto"),
        (["2027-01-05 08:00 CET"], "auto"),
    ],
)
def test_a_date_in_doubt_is_undecided(texts, order):
    assert {type(each) for each in in_iso(texts, order)} == {Undecided}


@pytest.mark.parametrize("seed", seeds(5))
def test_two_spellings_in_any_order_give_the_plan_of_the_calendar(seed, write):
    draw = random.Random(seed)
    times = [datetime(2027, 12, 30) + timedelta(hours=hours) for hours in (0, *draw.sample(range(1, 99), 12))]
    forms = draw.sample(
        ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d-%b-%Y %H:%M"], 2
    )
    for name, form in zip(("need", "price"), forms):
        lines = [f"{time:{form}},{time.hour if name == 'need' else time.day}\n" for time in draw.sample(times, 13)]
        write(f"t,{name}\n{''.join(lines)}", f"{name}.csv")
    parts = (
        "year(t)",
        "month(t)",
        "day(t)",
        "hour(t)",
        "weekday(t)",
        "hours(first(times), t)",
        "count(u in times: u < t)",
    )
    reports = ", ".join(f"r{number}[t] (t in times) = {part}" for number, part in enumerate(parts))
    step = deckrun.run(write(with_reports(reports).replace("index t", "index u, t"))).step("base")
    assert step.objective == sum(time.hour * time.day for time in times)
    assert list(zip(*(step.report(f"r{number}").value for number in range(7)))) == [
        (t.year, t.month, t.day, t.hour, t.isoweekday(), (t - times[0]) / timedelta(hours=1), place)
        for place, t in enumerate(sorted(times))
    ]


def test_the_two_hours_at_a_change_of_clocks_stay_apart_and_keep_their_clock(plan):
    local, utc = ["2026-10-25T02:00+01:00", "2026-10-25T02:00+02:00"], ["2026-10-25 01:00Z", "2026-10-25 00:00Z"]
    deck = with_reports("clock = S(t in times, hour(t))").replace("real", "member since; real")
    step = plan(local, utc, deck.replace("{base}", '{base} since "2026-10-25T00:00Z"')).step("base")
    assert (step.objective, step.value("clock")) == (80, 4)
    assert step.variable("buy").subscripts[:, 0].tolist() == ["2026-10-25T02:00:00+02:00", "2026-10-25T02:00:00+01:00"]


@pytest.mark.parametrize(
    ("needs", "prices", "deck", "words"),
    [
        (["2027-01-05 01:00"], ["2027-01-05 01:00Z"], PLAN, "has an offset"),
        (["2027-01-05 01:00Z"], None, PLAN.replace("CLOSE", 'need["2027-01-05"] 1 CLOSE'), "has no offset"),
        (["01/02/2027", "01/03/2027"], None, PLAN, "date_order"),
        (["2027-01-02"], ["02/01/2027"], PLAN, "date_order"),
        (["2027-01-02"], None, PLAN.replace("CLOSE", 'need["02/01/2027"] 1 CLOSE'), "date_order"),
        (["01.11.2027", "01.13.2027"], None, PLAN, "does not have the day first"),
        (["01-Apr-2027", "01-Mai-2027"], None, PLAN, "must be English"),
        (
            ["opening", "2027-01-02", "2027-01-01"],
            None,
            PLAN.replace("price[t] *", "ord(t, times) * price[t] *"),
            "sorted",
        ),
        (["week 1"], None, PLAN.replace("price[t] *", "month(t) * price[t] *"), "`week 1` is none"),
        (["2027-01-02"], None, PLAN.replace("times, price", 'times: t < "March", price'), "have no order"),
    ],
)
def test_a_doubt_about_a_time_is_an_error(needs, prices, deck, words, plan):
    job = plan(needs, prices, deck)
    assert (job.return_code, words in job.diagnostics[0].message) == (8, True)


@pytest.mark.parametrize(("order", "member"), [("day", "2027-02-01"), ("month", "2027-01-02"), ("none", "01/02/2027")])
def test_the_setting_decides(order, member, plan):
    assert plan(["01/02/2027"], date_order=order).step("base").variable("buy").subscripts.tolist() == [[member]]


def test_a_year_of_two_digits_is_read_once_the_order_is_given():
    assert in_iso(["26.01.27", "1/2/27 8:00"], "day") == ["2027-01-26T00:00:00", "2027-02-01T08:00:00"]


def test_a_listed_set_keeps_its_order_and_a_closed_day_may_have_another_spelling(plan):
    deck = PLAN.replace("times FROM {need.csv}", "times FROM {need.csv} AS {listed}")
    step = plan(
        ["2027-01-26", "2027-01-25"], deck=deck.replace("times, price", 'times: t <> "25.01.2027", price')
    ).step("base")
    assert (step.objective, step.variable("buy").subscripts[0, 0]) == (20, "2027-01-26")
    assert step.value("buy", date(2027, 1, 26)) == step.value("buy", "26.01.2027") == 10


def test_the_heads_of_a_grid_count_as_one_column(write):
    write("mill,12/01/2027,13/01/2027\nLinz,1,2\n", "grid.csv")
    deck = """OPEN {g} index m, t; set mills, days; real cap[m,t] (m in mills, t in days); continuous x;
        MINIMIZE: x {c} x >= S(m in mills, t in days, day(t) * cap[m,t])
        INIT {a} mills "Linz" days "2027-01-12" "2027-01-13" cap FROM {grid.csv} CLOSE"""
    assert deckrun.run(write(deck)).step("a").objective == 38


def test_a_date_among_times_of_day_is_written_as_they_are(plan):
    deck = PLAN.replace("set times", "set days, times").replace("{base}", '{base} days "2027-01-05"')
    times = plan(["2027-01-05 00:00", "2027-01-05 01:00"], deck=deck).step("base").variable("buy").subscripts[:, 0]
    assert times.tolist() == ["2027-01-05T00:00:00", "2027-01-05T01:00:00"]


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "UTC"])
def test_a_result_joins_to_its_frame(zone, write):
    times = pd.date_range("2026-10-25", periods=5, freq="h", tz=zone, name="t")
    given = pd.DataFrame({"need": range(5), "price": 2}, times)
    job = deckrun.run(write(PLAN), data={"need.csv": given[::-1], "price.csv": given})
    result = job.step("base").variable("buy").to_frame()
    assert (str(result.index.tz), given.join(result)["value"].tolist()) == (str(zone), [0, 1, 2, 3, 4])


@pytest.mark.parametrize("frequency", ["date", "h", "D", "W", "M", "Q"])
def test_a_result_joins_to_a_frame_of_dates_or_periods(frequency, write):
    days = pd.Index([date(2027, 1, day) for day in (25, 26, 27)])
    times = days if frequency == "date" else pd.period_range("2027-01-25", periods=3, freq=frequency)
    given = pd.DataFrame({"t": times, "need": range(3), "price": 2})
    job = deckrun.run(write(PLAN), data={"need.csv": given, "price.csv": given})
    result = job.step("base").variable("buy").to_frame().reset_index()
    assert given.merge(result, on="t")["value"].tolist() == [0, 1, 2]
    assert job.step("base").value("buy", times[2]) == 2


def test_a_closed_day_without_hyphens_is_an_error_until_the_setting_decides(plan, write):
    write("closed\n20270126\n", "closed.csv")
    deck = PLAN.replace("set times", "set times, closed").replace("{base}", "{base} closed FROM {closed.csv}")
    deck, days = deck.replace("times, price", "times: not t in closed, price"), ["2027-01-25", "2027-01-26"]
    assert "set date_order to `year`" in plan(days, deck=deck).diagnostics[0].message
    assert plan(days, deck=deck, date_order="year").step("base").objective == 20
    assert plan(days, deck=deck, date_order="none").step("base").objective == 80


@pytest.mark.parametrize("hours", [3, 3000])
@pytest.mark.parametrize(
    "domain", ["t in times: t in closed", "d in closed, t in times: t = d", "t in times: t = 20270101"]
)
def test_what_only_looks_like_a_time_is_not_matched_against_times(domain, hours):
    deck = f"""OPEN {{t}} index t, d; set times, closed; continuous x; MINIMIZE: x {{r}} x >= count({domain})
        INIT {{a}} times FROM {{times}} closed FROM {{closed}} CLOSE"""
    times, months = (
        pd.date_range("2027-01-01", periods=hours, freq="h"),
        pd.period_range("2027-01", periods=1, freq="M"),
    )
    job = deckrun.run_text(
        deck, data={"times": pd.DataFrame({"times": times}), "closed": pd.DataFrame({"closed": months})}
    )
    (error,) = (each for each in job.diagnostics if each.severity == "error")
    assert "is matched against times" in error.message
    assert error.column > 60


def test_an_impossible_day_without_hyphens_is_an_error(plan):
    assert "no such day" in plan(["20270130", "20270231"], date_order="year").diagnostics[0].message


def test_the_repeated_hour_stays_apart_among_objects(write):
    times = pd.date_range("2026-10-25 01:00", periods=4, freq="h", tz="Europe/Berlin").to_pydatetime()
    given = pd.DataFrame({"t": pd.Series(times, dtype=object), "need": 10, "price": 1})
    assert deckrun.run(write(PLAN), data={"need.csv": given, "price.csv": given}).step("base").objective == 40


def test_workbooks_give_and_get_real_times(cli, write):
    book, times = openpyxl.Workbook(), [datetime(2027, 1, 5, 0), datetime(2027, 1, 5, 1)]
    for line in (["t", "need", "price"], [times[0], 10, 2], [times[1] - timedelta(milliseconds=4), 20, 3]):
        book.active.append(line)
    book.save("in.xlsx")
    assert (
        cli(
            "run", write(PLAN.replace("need.csv", "in.xlsx").replace("price.csv", "in.xlsx")), "--xlsx", "out.xlsx"
        ).code
        == 0
    )
    assert list(openpyxl.load_workbook(Path("out.xlsx"))["buy"].values)[1:] == [(times[0], 10), (times[1], 20)]
