"""The desk in a real browser, behind a token."""

import re

import pytest

pytest.importorskip("litestar")

from recouple.domain import parse_time
from recouple.engine import verify
from recouple.instances import load_instance

from support.browser import browser, page  # noqa: F401
from support.running_service import PATIENCE_S, RunningService, renamed_demo, zipped
from support.the_past import rewritten

TOKEN = "a-token-for-this-test"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with RunningService(tmp_path_factory.mktemp("page") / "data", "--workers", "1", token=TOKEN) as running:
        running.http.headers["Authorization"] = f"Bearer {TOKEN}"
        yield running


@pytest.fixture
def tab(guarded, page):  # noqa: F811
    elsewhere = []
    page.on("request", lambda request: request.url.startswith(guarded.url) or elsewhere.append(request.url))
    page.set_default_timeout(PATIENCE_S * 1000)
    page.goto(guarded.url)
    page.get_by_label("Token").fill(TOKEN)
    press(page, "Sign in")
    page.locator("#map circle").first.wait_for()
    page.locator("body:not(.busy)").wait_for()
    yield page
    assert not elsewhere


def press(tab, name):
    """By keyboard, and wait for the service's answer."""
    tab.get_by_role("button", name=name).first.press("Enter")
    tab.locator("body:not(.busy)").wait_for()


def click_station(tab, name):
    box = tab.locator("#map circle", has_text=name).bounding_box()
    tab.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def test_only_the_page_and_the_health_probe_need_no_token(guarded):
    for authorization, cookie in ("", ""), ("Bearer wrong", ""), ("", f"recouple_session={TOKEN}"):
        headers = {"Authorization": authorization, "Cookie": cookie}
        for request in "GET /jobs", "HEAD /incidents", "GET /metrics", "POST /instances", "POST /session":
            assert guarded.http.request(*request.split(), headers=headers).status_code == 401
        assert guarded.http.get("/health", headers=headers).json() == {"status": "ok"}
    assert guarded.http.get("/status", headers={"Host": "rail.example"}).status_code == 200
    assert guarded.http.get("/status", headers={"Origin": "http://other.example"}).status_code == 403


def test_one_incident_from_end_to_end(guarded, tab):
    demo = load_instance(guarded.data / "instances/demo/instance")
    plans = [demo.plan]

    def accept(now):
        assert not tab.locator("#error").is_visible(), tab.locator("#error").inner_text()
        tab.get_by_role("heading", name=f"Proposal for plan {len(plans)}").wait_for()
        press(tab, "Accept")
        tab.get_by_role("heading", name=f"Plan {len(plans)} is in force").wait_for()
        incident = guarded.http.get(f"/incidents/{tab.url.partition('=')[2]}").json()
        result = guarded.result(incident["accepted"]["id"])
        assert result.plan.now == parse_time(now) and verify(demo, result) == []
        assert rewritten(demo, plans[-1], result.plan) == []
        actions = guarded.http.get(f"/jobs/{incident['accepted']['id']}/actions").json()
        assert not [
            a for a in actions if a["is_new"] and a["check"] and a["move"] != "turn" and a["time"] < now
        ]
        plans.append(result.plan)
        return result

    # The line has been blocked since 07:30, and the desk hears of it at 07:40.
    tab.get_by_label("Your name").fill("Ada")
    click_station(tab, "Midford")
    click_station(tab, "Eastgate")
    assert [tab.input_value(name) for name in ("#from", "#to", "#clock")] == ["Midford", "Eastgate", "07:40"]
    tab.get_by_label("Since").fill("07:30")
    press(tab, "Propose a plan")
    press(tab, "Compare aims")
    tab.locator(".aims tbody tr:not(:has(.waiting))").nth(4).wait_for()
    tab.get_by_label("Most seats").check()
    tab.locator("#plan-state", has_text="most seats").wait_for()
    first = accept("07:40")
    assert first.settings.reschedule.changed_trip == 100
    assert demo.trip_by_id["104-MID"].departure == parse_time("07:32") and "104-MID" in first.plan.blocked

    tab.get_by_label("Clock").fill("07:45")
    press(tab, "Refuse the move at Midford")
    (refused,) = accept("07:45").plan.disruption.forbidden_moves
    made = [{move.key for move in plan.moves if move.units} for plan in plans[-2:]]
    assert (refused.kind, refused.trip) in made[0] - made[1]

    tab.get_by_label("Clock").fill("08:15")
    tab.get_by_label("Ends at").fill("09:40")
    press(tab, "Set")
    assert accept("08:15").plan.blocked > first.plan.blocked

    tab.reload()
    tab.get_by_role("heading", name="Plan 3 is in force").wait_for()
    tab.locator("body:not(.busy)").wait_for()
    tab.get_by_label("Clock").fill("08:40")
    tab.get_by_label("What has happened?").select_option("failure")
    unit = plans[-1].units["110-WH"][0]
    tab.locator("#unit").fill(unit)
    press(tab, "Propose a plan")
    failed = accept("08:40").plan
    assert failed.blocked == plans[-2].blocked
    assert not [
        trip
        for trip in demo.trips
        if trip.departure > parse_time("10:30") and unit in failed.units.get(trip.id, ())
    ]

    tab.get_by_label("Clock").fill("09:00")
    press(tab, "End now")
    last = accept("09:00").plan
    assert last.blocked < failed.blocked and last.disruption.failures[0].unit == unit
    assert len(re.findall(r"was accepted: most seats\. Ada", tab.locator("#history").inner_text())) == 5

    tab.set_viewport_size({"width": 360, "height": 740})
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    with tab.expect_download() as download:
        tab.get_by_role("link", name="Files").click()
    assert download.value.path().read_bytes().startswith(b"PK")


def test_a_waiting_proposal_is_stopped_and_a_move_is_pinned(guarded, tab):
    worker = guarded.frozen_worker(guarded.submit())
    try:
        guarded.submit()  # Takes the only worker, if the first job has already left it.
        press(tab, "Propose a plan")
        tab.locator("#plan-state", has_text="Waiting in the queue").wait_for()
        press(tab, "Stop")
        tab.locator("#plan-state", has_text="Stopped").wait_for()
    finally:
        worker.resume()
    press(tab, "Plan afresh")
    press(tab, "Pin the move at Midford")
    press(tab, "Pin the turn at Midford")
    tab.get_by_role("button", name="Unpin").nth(1).wait_for()

    # Someone at another desk is first.
    incident = guarded.http.get(f"/incidents/{tab.url.partition('=')[2]}").json()
    assert [entry["kind"] for entry in incident["entries"]] == ["blockage", "pin", "turn"]
    guarded.accept(incident)
    tab.get_by_role("heading", name="Plan 1 is in force").wait_for()


def test_a_stopped_search_says_so_and_goes_on_when_asked(guarded, tab):
    incident = guarded.open_incident(time_limit_s=0)
    tab.goto(f"{guarded.url}/#incident={incident['id']}")
    tab.get_by_text("the search was stopped").wait_for()
    tab.locator("body:not(.busy)").wait_for()
    press(tab, "Search longer")
    tab.get_by_text("Optimal for this aim").wait_for(state="attached")
    assert tab.locator("#accept").is_visible() and not tab.locator("#unproven").is_visible()


def test_a_station_named_as_markup_or_formula_stays_text(tab, tmp_path):
    code, script, formula = "<script>", "<script>alert(1)</script>", "=1+1"
    content = zipped(renamed_demo(tmp_path / "odd", EG=code, Eastgate=script, Midford=formula))
    name = "<img src=x onerror=alert(2)>"
    tab.get_by_label("upload").set_input_files({"name": f"{name}.zip", "mimeType": "", "buffer": content})
    tab.locator("#map circle", has_text=script).wait_for()
    tab.locator("body:not(.busy)").wait_for()
    for field, text in {"#clock": "07:40", "#from": formula, "#to": script, "#end": "<b>soon</b>"}.items():
        tab.fill(field, text)
    press(tab, "Propose a plan")
    assert "'<b>soon</b>'" in tab.get_by_role("alert").inner_text()
    tab.fill("#end", "")
    tab.get_by_label("Your name").fill(name)
    press(tab, "Propose a plan")
    tab.locator(".actions th", has_text=script).first.wait_for()
    assert f"{formula} – {script}" in tab.locator("#entries").inner_text()
    assert name in tab.locator("#history").inner_text()
    assert tab.locator("body script, body img").count() == 0
