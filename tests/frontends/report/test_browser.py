"""The report in a real browser."""

import csv
import datetime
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
    result = reschedule(instance, load_disruption(folder / "disruption.toml"))
    return write_report(instance, result, folder, plan_number=7, date=datetime.date(2026, 3, 2))


def pages(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")


def test_it_works_offline_and_starts_with_what_to_do(page, report):
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.context.set_offline(True)
    page.goto(report.as_uri())
    assert (requests, complaints) == ([report.as_uri()], [])
    assert page.locator("h2:visible").all_inner_texts() == [
        "What to do",
        "Trains",
        "Midford: platforms and switches",
        "Yards",
        "Stock",
        "Unit duties",
        "Details",
    ]
    for panel in "cancelled", "crowded", "unchecked", "soon":
        box = page.locator(f"#{panel}").bounding_box()
        assert box["y"] + box["height"] < 720
    assert not re.search("optimal|objective", page.locator("#overview").inner_text(), re.IGNORECASE)
    *head, what = page.locator("#list tr", has_text="Couple IC4 to").locator("td").all_inner_texts()
    assert head[1:] == ["Midford", "106 → 107", "1"]
    assert re.search(r"08:15:24 107: Couple IC4 .* From track 11: .* checked driver day", what)
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(element => element.id)")
    links = page.evaluate("[...document.links].map(link => link.hash.slice(1))")
    assert set(links) <= set(ids) and len(ids) == len(set(ids))


def test_a_station_sheet_stands_alone_is_ticked_off_and_prints_with_its_number(page, report):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(report.as_uri())
    page.locator("#sheet-links a", has_text="Eastgate").press("Enter")
    assert page.url.endswith("#sheet-EG")
    assert page.locator("h2:visible").all_inner_texts() == ["Eastgate"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    box = page.locator("#sheet-EG input").first
    box.press("Space")
    assert box.is_checked()
    page.emulate_media(media="print")
    assert page.locator("th:visible").first.inner_text().startswith("Eastgate · Plan 7 · Mon 2 Mar 2026")
    assert pages(page) == 1
    page.goto(f"{report.as_uri()}#sheets")
    assert pages(page) == page.locator(".sheet:visible").count() >= 3


def test_the_diagram_zooms_in_time_and_keeps_its_text_and_stations(page, report):
    page.goto(report.as_uri())
    diagram = page.locator("figure.zoom").first
    parts = [diagram.locator(part).first for part in ("rect.block", ".stops span", "text.mid:visible")]
    before = [part.bounding_box() for part in parts]
    diagram.get_by_label("4×").check()
    diagram.locator(".pan").evaluate("pan => pan.scrollLeft = 900")
    block, name, clock = (part.bounding_box() for part in parts)
    assert (block["width"], block["height"]) == pytest.approx(
        (4 * before[0]["width"], before[0]["height"]), 0.01
    )
    assert name["x"] == before[1]["x"] and clock["width"] == pytest.approx(before[2]["width"], abs=2)
    tick = diagram.locator("text:visible", has_text="07:40").bounding_box()
    assert tick["x"] + tick["width"] / 2 == pytest.approx(block["x"], abs=2)  # The blockage starts then.
    middle = "pan => (pan.scrollLeft + pan.clientWidth / 2) / pan.scrollWidth"
    share = diagram.locator(".pan").evaluate(middle)
    diagram.get_by_label("2×").check()
    assert diagram.locator(".pan").evaluate(middle) == pytest.approx(share, abs=0.02)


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
        const out = Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom);
        return a.width > 0 && out > 2;
    }).map(text => text.textContent)""")
    assert cut == []


def test_it_prints_on_a_few_pages(page, report):
    page.goto(report.as_uri())
    assert 2 <= pages(page) <= 6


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
    assert (
        cells[1:3] == [name, f"106 → {name}7"]
        and f"track {name}" in cells[4]
        and f"driver {name}" in cells[4]
    )
    page.locator("#sheet-links").get_by_text(code).last.click()
    assert page.locator("h2:visible").all_inner_texts() in ([code], [name])

    with (tmp_path / "out" / "shunting.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    assert code in {move.station for move in load_result(tmp_path / "out").plan.moves}
