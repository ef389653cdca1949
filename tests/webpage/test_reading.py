"""The page as its readers use it: it says whose numbers these are, and draws nothing false."""

import pandas as pd
import pytest
from samples import DECKS, PRODUCTS, changed, wait_for, with_steps

PLAN, ROSTER = DECKS / "supply-plan/supply-plan.deck", DECKS / "roster/roster.deck"
PLOTS = "return [...document.querySelectorAll(arguments[0] + ' .js-plotly-plot')].map(p => [p.data, p.layout])"
ONE_SOLVED = """OPEN {one} index i; real most; continuous make[i] (1 <= i <= 150) >= i <= most;
MINIMIZE: S(1 <= i <= 150, make[i]) {floor} make[1] >= 1 {roof} make[2] <= 7
INIT {base} most 0 POST {roomy} most 999 CLOSE"""


def shown(browser, selector):
    script = """return [...document.querySelectorAll(arguments[0])]
        .filter(each => (each.closest("select") ?? each).checkVisibility()).map(each => each.innerText.trim())"""
    return browser.execute_script(script, selector)


def on_paper(browser, selector):
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    texts = shown(browser, selector)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    return texts


def test_the_only_solved_step_is_named_and_stands_for_no_other(page, cli, write):
    cli("run", write(ONE_SOLVED), "-o", "p.html")
    browser = page("p.html", "#base/make")
    assert (shown(browser, "#make tbody tr"), "no make for the step “base”" in shown(browser, "#make")[0]) == ([], True)
    browser = page("p.html", "#make")
    assert on_paper(browser, "#make caption, #make-chart h5, #make [role=status]") == [
        "roomy",
        "roomy",
        "100 of 150 lines",
    ]


def test_a_schedule_is_a_timeline_and_what_does_not_add_up_is_not_stacked(page, cli, write):
    deck = (DECKS / "job-shop.deck").read_text().split("INIT")[0]
    deck += "INIT {a} jobs 2 machines 2 route 1 2 2 1 minutes 10 30 20 5 CLOSE"
    step = cli("run", write(deck), "-o", "p.html", "--json", "-").json["runs"][0]["steps"][0]
    browser = page("p.html", "#start")
    ((bars,), _), *_ = browser.execute_script(PLOTS, "#start-to-end-chart")
    assert (bars["base"], bars["x"], bars["y"]) == (
        step["variables"][0]["value"],
        [10, 30, 20, 5],
        ["1", "2", "1", "2"],
    )
    browser.find_element("xpath", "//*[@id='start']//button[.='Draw']").click()
    assert shown(browser, "#start select[data-label=As] option") == ["lines", "heat map"]


def test_overlapping_bars_share_a_lane_and_summed_start_times_are_not_stacked(page, cli, write):
    deck = """OPEN {oven} index j, m; continuous start[j,m] (1 <= j <= 3, 1 <= m <= 2) >= 0;
        report end[j,m] (1 <= j <= 3, 1 <= m <= 2) = start[j,m] + 3 - j;
        MINIMIZE: S(1 <= j <= 3, start[j,1] + start[j,2])
        {route} start[j,2] >= start[j,1] + 5 (1 <= j <= 3) CLOSE"""
    cli("run", write(deck), "-o", "p.html")
    browser = page("p.html", "#start")
    ((bars, moments), _), *_ = browser.execute_script(PLOTS, "#start-to-end-chart")
    assert bars["offset"][0] != bars["offset"][2]
    assert moments["x"] == [0, 5]
    browser.find_element("xpath", "//*[@id='start']//button[.='Draw']").click()
    assert "stacked bars" not in shown(browser, "#start select[data-label=As] option")


def test_single_reports_are_figures_and_the_objective_is_charted_by_step(page, cli, write):
    deck = changed(PRODUCTS, "MAXIMIZE", "report money = 1000 * y, share = y / 8; MAXIMIZE")
    cli("run", write(deck), "-o", "p.html")
    browser = page("p.html")
    assert (shown(browser, ".tiles b"), browser.execute_script(PLOTS, "body")) == (["3,000", "0.375"], [])
    cli("run", write(with_steps(deck, "POST {more} q 4")), "-o", "p.html")
    (((bars,), _),) = page("p.html").execute_script(PLOTS, "#objective-by-step-chart")
    assert (bars["x"], bars["y"]) == (["1 base", "2 more"], [9, 12])


def test_times_have_a_time_axis_on_one_clock(page, cli, write):
    times = pd.date_range("2026-10-25 01:00", periods=5, freq="h", tz="Europe/Berlin").delete(3)
    write("t\n" + "\n".join(map(str, times)) + "\n", "t.csv")
    deck = "OPEN {t} index t; set times; continuous x[t] (t in times) >= 1; MINIMIZE: S(t in times, x[t])"
    cli("run", write(deck + " INIT {a} times FROM {t.csv} CLOSE"), "-o", "p.html")
    (((bars,), layout),) = page("p.html").execute_script(PLOTS, "#x-chart")
    assert (layout["xaxis"]["type"], layout["xaxis"]["title"]["text"]) == ("date", "times (UTC+02:00)")
    assert [each[11:13] for each in bars["x"]] == ["01", "02", "03", "05"]


@pytest.mark.parametrize(
    ("deck", "table", "counts"),
    [
        (ROSTER, "works", {"Nurse E": 21, "Nurse E early": 7, "Works[Nurse E,Mon,early]": 1}),
        (PLAN, "make", {"gdansk": 4}),
        (PLAN, "ship", {"Linz,Munich": 4, "munich linz": 4}),
    ],
)
def test_a_search_finds_what_was_meant(deck, table, counts, page, cli):
    cli("run", deck, "-o", "p.html")
    browser = page("p.html", f"#{table}")
    for query, count in counts.items():
        field = browser.find_element("css selector", f"#{table} input")
        field.clear()
        field.send_keys(query)
        assert len(shown(browser, f"#{table} tbody tr")) == count
        assert f"that match “{query}”" in shown(browser, f"#{table} [role=status]")[0]


def test_a_table_is_linked_to_and_outlives_a_reload_with_limit_and_slack(page, cli, write):
    cli("run", write(ONE_SOLVED.replace("most 0", "most 500")), "-o", "p.html")
    browser = page("p.html")
    browser.find_element("css selector", '#roomy a[href="#roomy/single-constraints"]').click()
    rows = wait_for(lambda: shown(browser, "#single-constraints tr"), "the table")  # a link is followed by an event
    lines = [" ".join(each.split()) for each in rows]
    assert lines[::2] == ["name activity limit slack dual", "roof 2 7 5 0"]
    browser.find_element("css selector", "#make summary").click()
    assert browser.current_url.endswith("#make")


def test_on_a_phone_a_wide_table_sorts_and_a_grid_keeps_its_names(page, cli):
    cli("run", PLAN, "-o", "p.html")
    browser = page("p.html", "#ship", width=360)
    browser.find_elements("css selector", "#ship .stacked th button")[-1].click()
    values = [float(each.replace(",", "") or 0) for each in shown(browser, "#ship td:last-child")]
    assert values == sorted(values) != sorted(values, reverse=True)
    cli("run", ROSTER, "-o", "p.html")
    script = """const sheet = document.querySelector('.grid').parentNode; sheet.scrollLeft = 999;
        return [sheet.scrollLeft > 0, sheet.querySelector('tbody th').getBoundingClientRect().left >= 0]"""
    assert page("p.html", width=260).execute_script(script) == [True, True]


def test_the_file_that_was_read_is_named_and_a_barren_trace_is_not_ticked(page, cli, write):
    write("q\n3\n", "tuesday.csv")
    deck = with_steps(changed(PRODUCTS, "q +3", "q FROM {q.csv}"), "PARA {never} RANGE -9 -5 q 1")
    cli("run", write(deck), "--data", "q.csv=tuesday.csv", "-o", "p.html")
    browser = page("p.html")
    assert "tuesday.csv" in browser.find_element("css selector", "#base dl").get_attribute("textContent")
    assert shown(browser, "#summary .status") == ["✓ optimal", "! no optimum"]
    assert shown(browser, ".verdict.bad")[0].startswith("! 1 of 2 steps was solved.")
