"""The page, in a real headless Chromium."""

import shutil
from pathlib import Path

import pytest
from processes import drain
from samples import DECKS, PRODUCTS, ROOT, random_transport, wait_for

import deckrun

PLAN = DECKS / "supply-plan/supply-plan.deck"
EVIL = "</script><img src=x onerror=alert(1)><b>&amp;%{y}$a$"
TRACES = "return [...document.querySelectorAll(arguments[0] + ' .js-plotly-plot')].map(p => p.data)"


def choose(browser, figure, label, words):
    from selenium.webdriver.support.select import Select

    Select(browser.find_element("css selector", f'{figure} select[data-label="{label}"]')).select_by_visible_text(words)


def cells(step, key, name):
    block = next(each for each in step[key] if each.get("name", each.get("identification")) == name)
    return dict(zip(map(tuple, block["subscripts"]), block.get("value", block.get("dual"))))


def lines(browser, selector):
    return [row.text for row in browser.find_elements("css selector", f"{selector} tbody tr")]


@pytest.mark.unpacked
def test_reports_and_a_trace_are_drawn_with_the_values_of_the_json(page, cli):
    *steps, trace = cli("run", PLAN, "-o", "p.html", "--json", "-").json["runs"][0]["steps"]
    browser = page("p.html")
    assert lines(browser, "#summary")[1].split() == [
        "2",
        "dear",
        "diesel",
        "✓",
        "optimal",
        "1,924,245.62",
        "+69,753.12",
        "+3.76",
        "base",
    ]
    (bars,) = browser.execute_script(TRACES, "#load-chart")
    loads = [list(cells(step, "reports", "load").values()) for step in steps]
    assert [(each["name"], each["y"]) for each in bars] == [
        (s["identification"], pytest.approx(v)) for s, v in zip(steps, loads)
    ]
    choose(browser, "#load-chart", "Steps", "difference from base")
    assert browser.execute_script(TRACES, "#load-chart")[0][0]["y"] == pytest.approx(
        [b - a for a, b in zip(*loads[:2])]
    )

    curve = browser.execute_script(TRACES, "[data-curve]")[0]
    for p, objective, words in zip(*(curve[0][key] for key in ("x", "y", "hovertext"))):
        if p is not None:
            own = trace["segments"][int(words.split()[1][:-1]) - 1]
            assert (objective, "objective = " in words) == (
                pytest.approx(own["polynomial"][0] + p * own["polynomial"][1]),
                True,
            )
    assert curve[1]["x"][0] == pytest.approx(trace["segments"][-1]["from"])
    browser.find_element("css selector", "[data-curve] [tabindex]").send_keys("\ue014\ue014")
    assert (
        "Segment 2, optimal" in (told := browser.find_element("css selector", "[data-curve] p").text)
        and "enters" in told
    )


def test_chosen_variables_are_summed_picked_and_drawn_against_p(page, cli):
    base, *_, trace = cli("run", PLAN, "--only", "ship", "-o", "p.html", "--json", "-").json["runs"][0]["steps"]
    browser, ship = page("p.html", width=390), cells(base, "variables", "ship")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 390
    for mills in (("Gdańsk", "Linz", "Metz"), ("Linz",)):
        choose(browser, "#ship-chart", "mills", "sum" if mills[1:] else mills[0])
        for each in browser.execute_script(TRACES, "#ship-chart")[0]:
            wanted = [sum(ship.get((mill, each["name"], quarter), 0) for mill in mills) for quarter in each["x"]]
            assert (each["type"], [value or 0 for value in each["y"]]) == ("bar", pytest.approx(wanted))
    choose(browser, "#ship-chart", "Along", "mills"), choose(browser, "#ship-chart", "As", "heat map")
    heat = browser.execute_script(TRACES, "#ship-chart")[0][0]
    assert sum(cell or 0 for row in heat["z"] for cell in row) == pytest.approx(sum(ship.values()))
    last = [point for point in trace["points"] if point["variables"]][-1]
    drawn = browser.execute_script(TRACES, "#all-orders-grow [data-chart]")[0]
    assert sum(each["y"][-1] for each in drawn) == pytest.approx(sum(cells(last, "variables", "ship").values()))


def test_a_link_leads_to_a_table_that_is_searched_and_sorted_by_keyboard(page, cli):
    step = cli("run", PLAN, "-o", "p.html", "--json", "-").json["runs"][0]["steps"][2]
    browser = page("p.html", "#linz-at-half/orders")
    browser.find_element("css selector", "#orders input").send_keys("berl")
    browser.find_elements("css selector", "#orders th button")[-1].send_keys("\n\n")
    duals = sorted((v for key, v in cells(step, "constraints", "orders").items() if key[0] == "Berlin"), reverse=True)
    assert [float(line.split()[-1]) for line in lines(browser, "#orders")] == pytest.approx(duals)


def test_a_conflict_its_data_and_its_mend_link_to_their_cards(page, cli, write):
    write("{floor} x >= need\n", "rows.inc")
    deck = "OPEN {t} real need, spare; continuous x, y >= 0;\n{room} x + y <= 10\n"
    deck += "$INCLUDE rows.inc\nINIT {a}\nneed 12 CLOSE"
    assert cli("run", write(deck), "-o", "p.html").code == 4
    browser, reached = page("p.html"), []
    browser.execute_script("document.querySelectorAll('details').forEach(each => each.open = true)")
    for link in browser.find_elements("css selector", "#diagnostics td a, #a td a"):
        link.send_keys("\n")
        reached.append(browser.find_element("css selector", ".listing :target").get_attribute("textContent")[1:7])
    assert reached == ["OPEN {", "{room}", "{room}", "{floor", "OPEN {", "need 1"]


def test_users_text_stays_text(page, cli, write):
    deck = f"""$JOB {EVIL}\nOPEN "{EVIL}" index i; set S; real c;
    continuous x[i] (i in S) >= c; report r[i] (i in S) = x[i];
    MINIMIZE: S(i in S, x[i]) "{EVIL}" x[i] <= 2 (i in S) print "{EVIL}";
    INIT "{EVIL}" c 1 S "{EVIL}" "<!--<script>" POST "top" c 3 PARA "{EVIL}" FROM "{EVIL}" RANGE 0 2 c 1 CLOSE"""
    assert cli("run", write(deck), "-o", "p.html").code == 4
    browser = page("p.html")
    browser.execute_script("document.querySelectorAll('details').forEach(each => each.open = true)")
    ticks = [each.get_attribute("textContent") for each in browser.find_elements("css selector", "#r-chart .xtick")]
    assert (ticks, browser.title, browser.find_elements("css selector", "img")) == ([EVIL, "<!--<script>"], EVIL, [])
    anchors = browser.execute_script("return [...document.querySelectorAll('[id]:not(svg *)')].map(each => each.id)")
    assert len(anchors) == len(set(anchors))


def test_the_size_is_bounded_and_the_page_says_what_it_left_out(page, cli, write):
    deck = """OPEN {t} index i, j; continuous x[i,j] (1 <= i <= 1000, 1 <= j <= 1000);
    report twice[i,j] (1 <= i <= 1000, 1 <= j <= 1000) = 2 * x[i,j]; MINIMIZE: S(1 <= i <= 1000, 1 <= j <= 1000, x[i,j])
    {floor} x[i,j] >= i + j / 7 (1 <= i <= 1000, 1 <= j <= 1000) CLOSE"""
    assert (cli("run", write(deck), "-o", "p.html").code, Path("p.html").stat().st_size < 15e6) == (0, True)
    browser = page("p.html", "#floor")
    assert "largest are here" in browser.find_element("id", "floor").text
    assert "summed over i" in browser.find_element("id", "twice-chart").text
    assert browser.execute_script(TRACES, "#twice-chart")[0][0]["y"][6] == pytest.approx(1000 * 1001 + 2000)


@pytest.mark.parametrize("version", [1, 2])
def test_jobs_of_old_archives_get_a_page(version, page, cli):
    shutil.copytree(ROOT / f"tests/fixtures/spool-format-{version}", "spool")
    for number in (1, 2, 3):
        assert cli("reprint", number, "-o", "p.html").code == 0
        assert "Return code" in page("p.html").find_element("css selector", ".verdict").text


def test_a_night_has_an_index_that_links_to_each_page(page, cli, write):
    cli("submit", PLAN, write("$JOB a&b %41\n" + PRODUCTS), "--deliver", "out")
    drain()
    browser = page("out/index.html")
    assert "2 jobs ended" in browser.find_element("css selector", "pre").text
    browser.find_element("link text", "a&b %41").click()
    wait_for(lambda: browser.current_url.endswith("report.html") and browser.title, "the job's page")
    assert browser.title == "a&b %41"
    assert len(page("out/supply plan/report.html").execute_script(TRACES, "#load-chart")) == 1


def test_pages_can_be_turned_off_and_a_users_own_index_stays(cli, write):
    cli("submit", write(PRODUCTS), "--deliver", "off", "--set", "web_pages=false")
    cli("submit", "job.deck", "--deliver", "out")
    drain()
    assert [path.as_posix() for path in sorted(Path().rglob("*.html"))] == ["out/index.html", "out/job/report.html"]
    edited = Path("out/index.html").read_text(encoding="utf-8").replace("Night", "Our night")
    write(edited, "out/index.html"), cli("resubmit", 2), drain()
    assert Path("out/index.html").read_text(encoding="utf-8") == edited


@pytest.mark.parametrize("setting", ["para_gap=0.05", "max_para_segments=2"])
def test_the_band_of_a_trace_is_shaded_around_the_true_curve(setting, page, cli, write):
    deck = write(random_transport(12, "PARA {s} RANGE -9 +30 b 1 1 2 0 1 1 0 2 1 0 3 1"))
    cli("run", deck, "-o", "p.html", "--set", setting)
    browser, exact = page("p.html"), deckrun.run(deck).step("s")
    band = next(each for each in browser.execute_script(TRACES, "[data-curve]")[0] if each.get("name") == "band")
    half = len(band["x"]) // 2
    corners = list(zip(band["x"][:half], band["y"][::-1], band["y"]))
    assert (band["fill"], any(high > low for _, low, high in corners)) == ("toself", True)
    assert all(low - 1 <= exact.at(p).objective <= high + 1 for p, low, high in corners[:-1])
    assert "The optimum lies within" in browser.find_element("css selector", "section.step").text


def test_a_study_is_a_heat_map_and_a_loop_a_line(page, cli):
    cli("run", DECKS / "two-way-study.deck", "-o", "study.html")
    (heat,), *_ = page("study.html").execute_script(TRACES, "body")
    assert (heat["type"], heat["y"], heat["x"]) == ("heatmap", ["100", "150", "200"], ["3200", "3700", "4200", "4700"])
    assert heat["z"][2] == pytest.approx([44720, 46700, 51200, 55700])

    cli("run", DECKS / "tour.deck", "-o", "loop.html")
    (line,), *_ = page("loop.html").execute_script(TRACES, "body")
    assert line["y"] == [305, 321, 333]


def test_each_of_several_objectives_is_named(page, cli):
    cli("run", DECKS / "depots.deck", "-o", "p.html")
    rows = lines(page("p.html"), "#summary")
    assert ("cost 18,520" in rows[0], "haul 47,650" in rows[4]) == (True, True)
