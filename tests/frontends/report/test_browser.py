"""The report in a real browser."""

import csv
import re

import pytest

from recouple.engine import reschedule
from recouple.frontends.cli import run
from recouple.frontends.report import write_report
from recouple.instances import load_disruption, load_instance, load_result, write_example

from support.browser import browser, page  # noqa: F401

# ruff: noqa: F811


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = write_example("demo", tmp_path_factory.mktemp("browser") / "demo")
    instance = load_instance(folder)
    return write_report(instance, reschedule(instance, load_disruption(folder / "disruption.toml")), folder)


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")


def test_it_works_offline_and_starts_with_what_to_do(page, report):
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.context.set_offline(True)
    page.goto(report.as_uri())
    assert (requests, complaints) == ([report.as_uri()], [])
    assert page.locator("h2").all_inner_texts() == [
        "What to do",
        "What it gains",
        "Trains",
        "Midford: platforms and switches",
        "Stock",
        "Unit duties",
    ]
    cells = page.locator("#list tr", has_text="Couple IC4 to").locator("td").all_inner_texts()
    assert [*cells[:4], *cells[5:]] == ["08:15:24", "MID", "107", "couple", "1", "11", "day"]
    for link in page.locator("nav a").all():
        assert page.locator(link.get_attribute("href")).count() == 1


def test_the_list_is_filtered_by_station_on_screen_and_on_paper(page, report):
    page.goto(report.as_uri())
    stations = page.locator("#list tbody tr:visible td:nth-child(2)")
    assert set(stations.all_inner_texts()) == {"EG", "MID", "WH"}
    page.locator("#list label", has_text="Eastgate").click()
    assert set(stations.all_inner_texts()) == {"EG"}
    page.emulate_media(media="print")
    assert set(stations.all_inner_texts()) == {"EG"}


def test_folded_parts_open(page, report):
    page.goto(report.as_uri())
    unit = page.locator("#duty-list td", has_text="IC4-001")
    assert not unit.is_visible()
    page.get_by_text("Every duty in words").click()
    assert unit.is_visible()


@pytest.mark.parametrize(("media", "width"), [("screen", 1200), ("screen", 400), ("print", 700)])
def test_nothing_runs_off_the_page_and_no_chart_cuts_its_text(page, report, media, width):
    page.set_viewport_size({"width": width, "height": 900})
    page.emulate_media(media=media)
    page.goto(report.as_uri())
    unfold(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    cut = page.evaluate("""[...document.querySelectorAll('svg text')].filter(text => {
        const [a, b] = [text, text.ownerSVGElement].map(element => element.getBoundingClientRect());
        return a.left < b.left - 2 || a.right > b.right + 2 || a.top < b.top - 2 || a.bottom > b.bottom + 2;
    }).map(text => text.textContent)""")
    assert cut == []


def test_it_prints_on_a_few_pages(page, report):
    page.goto(report.as_uri())
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) <= 5


@pytest.mark.parametrize(
    "name", ["<script>alert(1)</script>", "=1+1", '"><img src=x onerror=alert(1)>{{7*7}}']
)
def test_names_stay_text(page, tmp_path, name):
    """The name is given to a station, its code, a train, a switch, a yard and a driver."""
    folder = write_example("demo", tmp_path / "demo")
    code = name.replace("/", "")
    renamed = {
        "Midford": name,
        "Eastgate": code,
        "EG": code,
        "107": f"{name}7",
        "X1": name,
        "11": name,
        "12": name,
        "day": name,
    }
    for table in folder.rglob("*.csv"):
        header, *rows = csv.reader(table.read_text(encoding="utf-8").splitlines())
        numbers = [column in ("count", "run_min") for column in header]
        rows = [
            [cell if n else renamed.get(cell, cell) for cell, n in zip(row, numbers, strict=True)]
            for row in rows
        ]
        with table.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([header, *rows])
    disruption = folder / "disruption.toml"
    disruption.write_text(
        disruption.read_text(encoding="utf-8").replace('"EG"', f"'{code}'"), encoding="utf-8"
    )
    assert run(["reschedule", folder, disruption, "--out", tmp_path / "out"]) == 0

    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert page.locator("script, img").count() == 0
    assert page.locator("#station-1 h2").inner_text() == f"{name}: platforms and switches"
    cells = page.locator("#list tr", has_text="Couple IC4 to").locator("td").all_inner_texts()
    assert (cells[2], cells[6], cells[7]) == (f"{name}7", name, name)
    assert code in page.locator("#list td:nth-child(2)").all_inner_texts()

    with (tmp_path / "out" / "shunting.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    assert code in {move.station for move in load_result(tmp_path / "out").plan.moves}
