"""The service's page in a real browser, behind a token."""

import pytest

pytest.importorskip("litestar")

from support.browser import browser, page  # noqa: F401
from support.running_service import RunningService, renamed_demo, zipped

TOKEN = "a-token-for-this-test"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with RunningService(tmp_path_factory.mktemp("page") / "data", "--workers", "1", token=TOKEN) as running:
        yield running


@pytest.fixture
def tab(service, page):  # noqa: F811
    page.set_default_timeout(120_000)
    page.goto(service.url)
    page.get_by_label("Token").fill(TOKEN)
    page.get_by_role("button", name="Sign in").click()
    page.locator("#blockage").wait_for()
    return page


def solve(tab):
    """The text of the report."""
    tab.get_by_role("button", name="Reschedule").click()
    return report_text(tab)


def report_text(tab):
    tab.locator("#state", has_text="Optimal plan").wait_for()
    report = tab.frame_locator("#report").locator("body", has_text="short turn")
    return report.text_content()


def test_the_api_needs_the_token(service):
    for headers in {}, {"Authorization": "Bearer wrong"}, {"Cookie": f"recouple_session={TOKEN}"}:
        for method, path in ("GET", "/jobs"), ("POST", "/instances"), ("POST", "/session"):
            assert service.http.request(method, path, headers=headers).status_code == 401
    known = {"Authorization": f"Bearer {TOKEN}", "Host": "rail.example"}
    assert service.http.get("/status", headers=known).json()["format"] == 1
    assert service.http.get("/status", headers=known | {"Origin": "http://other.example"}).status_code == 403


def test_a_new_user_solves_the_demo_and_reads_the_report(service, tab):
    requested = []
    tab.on("request", lambda request: requested.append(request.url))
    tab.get_by_label("Instance").select_option("demo")
    assert [tab.input_value(f"#{name}") for name in ("from", "to", "start")] == ["MID", "EG", "07:40"]
    assert "G44" in solve(tab)
    assert "Round 1" in tab.locator("#steps").text_content()
    with tab.expect_download() as download:
        tab.get_by_role("link", name="Files").click()
    assert download.value.path().read_bytes().startswith(b"PK")
    tab.reload()
    assert "G44" in report_text(tab)
    assert all(url.startswith(service.url) for url in requested)

    tab.get_by_label("Until").fill("<b>soon</b>")
    tab.get_by_role("button", name="Reschedule").click()
    assert "'<b>soon</b>'" in tab.get_by_role("alert").inner_text()


def test_a_waiting_job_is_cancelled_from_the_page(service, tab):
    service.http.headers["Authorization"] = f"Bearer {TOKEN}"
    worker = service.worker(service.first(service.submit(), "started"))
    worker.suspend()
    try:
        service.submit()  # Takes the only worker, if the first job has already left it.
        tab.get_by_role("button", name="Reschedule").click()
        tab.locator("#state", has_text="Waiting in the queue").wait_for()
        tab.get_by_role("button", name="Stop").click()
        tab.locator("#state", has_text="Cancelled").wait_for()
        assert service.http.get("/jobs").json()[0]["state"] == "cancelled"
    finally:
        worker.resume()
        del service.http.headers["Authorization"]


def test_a_station_named_as_markup_or_formula_stays_text(tab, tmp_path):
    code, script, formula = "<script>", "<script>alert(1)</script>", "=1+1"
    content = zipped(renamed_demo(tmp_path / "odd", EG=code, Eastgate=script, WH=formula))
    name = "<img src=x onerror=alert(2)>"
    tab.get_by_label("upload").set_input_files({"name": f"{name}.zip", "mimeType": "", "buffer": content})
    tab.locator("#instance option", has_text=name).wait_for(state="attached")
    assert f"Westhaven ({formula})" in tab.locator("#from option").all_text_contents()
    tab.select_option("#from", "MID")
    tab.select_option("#to", code)
    tab.fill("#start", "07:40")
    tab.fill("#end", "08:40")
    text = solve(tab)
    assert script in text and formula in text
    assert tab.locator("main script, main img").count() == 0
    assert tab.frame_locator("#report").locator("script, img").count() == 0
