"""The service as its clients see it."""

import csv
import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

pytest.importorskip("litestar")

from recouple.engine import reschedule
from recouple.frontends.cli import run
from recouple.instances import load_disruption, load_instance, load_result, save_instance, write_example

from support.running_service import BLOCKAGE, QUEUE, renamed_demo, zipped
from support.shared_data import DATA, needs_data


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return write_example("demo", tmp_path_factory.mktemp("input") / "demo")


@pytest.fixture(scope="module")
def expected(demo):
    return reschedule(load_instance(demo), load_disruption(demo / "disruption.toml"))


@pytest.fixture(scope="module")
def job(service):
    submitted = service.submit(compare=True)
    assert service.ended(submitted)["state"] == "finished"
    return submitted


def test_events_tell_each_round_and_each_better_plan(service, job, expected):
    events = list(service.events(job))
    assert [number for number, _, _ in events] == list(range(1, len(events) + 1))
    assert [data["state"] for _, kind, data in events if kind == "state"] == ["queued", "running", "finished"]
    rounds = [data["round"]["number"] for _, kind, data in events if kind == "progress" and data["round"]]
    assert rounds == [done.number for done in expected.rounds]
    plans = [data for _, kind, data in events if kind == "plan"]
    objectives = [plan["objective"] for plan in plans]
    assert len(objectives) > 1 and objectives == sorted(set(objectives), reverse=True)
    assert objectives[-1] == pytest.approx(expected.objective)
    assert {"short turn", "couple"} <= {action["kind"] for action in plans[-1]["actions"]}
    assert list(service.events(job, {"Last-Event-ID": "3"})) == events[3:]


def test_the_result_comes_as_json_files_and_report(service, job, demo, expected, tmp_path):
    result = service.http.get(f"/jobs/{job}/result").json()
    assert (result["format"], result["status"]) == (2, "optimal")
    assert result["objective"] == pytest.approx(expected.objective)
    assert sum(result["basic_terms"].values()) > result["objective"]
    assert "refused" in {action["kind"] for action in result["actions"]}

    archive = zipfile.ZipFile(io.BytesIO(service.http.get(f"/jobs/{job}/result.zip").content))
    names = service.http.get(f"/jobs/{job}/files").json()
    assert names == archive.namelist() and {"summary.json", "report.html"} <= set(names)
    assert all(service.http.get(f"/jobs/{job}/files/{name}").content == archive.read(name) for name in names)
    archive.extractall(tmp_path)
    assert run(["verify", demo, tmp_path]) == 0

    report = service.http.get(f"/jobs/{job}/report")
    assert report.content == archive.read("report.html")
    assert "default-src 'none'" in report.headers["content-security-policy"]


def test_workers_keep_an_instance_warm(service, tmp_path):
    instance = service.upload(zipped(renamed_demo(tmp_path / "new", SH="Cold"))).json()["id"]
    job = service.submit(instance)
    service.ended(job)
    service.http.get(f"/jobs/{job}/report")  # Its worker is idle once that is drawn.
    assert service.first(job, "started")["warm"] is False
    assert service.first(service.submit(instance), "started")["warm"] is True


def test_an_update_starts_from_the_earlier_result(service, job, demo, expected, tmp_path):
    longer = (demo / "disruption.toml").read_text().replace("08:40", "09:10")
    (tmp_path / "longer.toml").write_text(longer)
    update = service.http.post(f"/jobs/{job}/updates", json={"disruption": longer, "now": "08:30"}).json()
    direct = reschedule(
        load_instance(demo), load_disruption(tmp_path / "longer.toml"), plan=expected, now="08:30"
    )
    ended = service.ended(update["id"])
    assert ended["previous"] == job
    assert ended["outcome"]["objective"] == pytest.approx(direct.objective)


def test_a_workbook_is_taken_and_the_same_upload_is_stored_once(service, demo, expected, tmp_path):
    save_instance(load_instance(demo), tmp_path / "demo.xlsx")
    first, again = (service.upload((tmp_path / "demo.xlsx").read_bytes()).json() for _ in range(2))
    assert first == again
    job = service.submit(first["id"])
    assert service.ended(job)["outcome"]["objective"] == pytest.approx(expected.objective)
    assert service.post(first["id"], {"blockage": [first["example_blockage"]]}, basic=True).status_code == 202


def test_deleting_removes_the_files_too(service, tmp_path):
    instance = service.upload(zipped(renamed_demo(tmp_path / "other", SH="Sea"))).json()["id"]
    job = service.submit(instance)
    service.ended(job)
    assert service.http.delete(f"/instances/{instance}").status_code == 409
    for path in f"jobs/{job}", f"instances/{instance}":
        assert (service.data / path).exists()
        assert service.http.delete(path).status_code == 204
        assert service.http.get(path).status_code == 404
        assert not (service.data / path).exists()


def command_line_problems(capsys, *args):
    assert run(args) == 2
    lines = capsys.readouterr().err.splitlines()
    return [line.removeprefix("error: ") for line in lines if not line.startswith("note: ")]


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("trips.csv", "06:02", "6 o'clock"),
        ("plan/compositions.csv", "100-WH,IC4", "100-WH,IC5"),
        ("layouts/MID/edges.csv", "410,2,platform", "410,7,platform"),
    ],
)
def test_a_bad_instance_gets_the_message_of_the_command_line(
    service, tmp_path, monkeypatch, capsys, file, old, new
):
    monkeypatch.chdir(tmp_path)
    broken = write_example("demo", tmp_path / "broken") / file
    broken.write_text(broken.read_text().replace(old, new, 1))
    response = service.upload(zipped(tmp_path / "broken"), name="broken")
    assert response.status_code == 422
    assert response.json()["problems"] == command_line_problems(capsys, "validate", "broken")


@pytest.mark.parametrize(
    ("old", "new", "extra", "flags"),
    [
        ('"EG"', '"Eg2"', {}, []),
        ("08:40", "07:00", {}, []),
        ("[[blockage]]", "[[blockage]", {}, []),
        ("", "", {"settings": {"station.headway": 2}}, ["--set", "station.headway=2"]),
    ],
)
def test_a_bad_job_gets_the_message_of_the_command_line(
    service, demo, tmp_path, monkeypatch, capsys, old, new, extra, flags
):
    monkeypatch.chdir(tmp_path)
    text = (demo / "disruption.toml").read_text().replace(old, new)
    (tmp_path / "disruption").write_text(text)
    response = service.post(disruption=text, **extra)
    assert response.status_code == 422
    problems = command_line_problems(capsys, "reschedule", demo, "disruption", "--out", "out", *flags)
    assert response.json()["problems"] == problems


@pytest.mark.parametrize(
    ("body", "word"),
    [
        (b"", "empty"),
        (b"{", "not valid JSON"),
        (b"[]", "object"),
        (b"\xff\xfe", ""),
        (b'{"basic": true}', "disruption"),
        (b'{"blockage": []}', "has no `disruption`"),
        (b"[[blockage]]", "the text of a disruption file"),
        (b'{"disruption": {}, "now": "soon"}', "now is 'soon'"),
        (b'{"disruption": {}, "time_limit": 5}', "time_limit"),
        (b'{"disruption": {}, "time_limit_s": -1}', "time_limit_s"),
        (b'{"disruption": {}, "solver": "cplex"}', "cplex"),
        (b'{"disruption": {"blockage": [{"between": null, "start": {}, "end": []}]}}', "blockage"),
        (b'{"disruption": {}, "settings": {"station": {"headway_min": [1]}}}', "headway_min"),
        (b'{"disruption": {"blockage": ' + b"[" * 5000 + b"]" * 5000 + b"}}", "nested"),
        (b'{"disruption": "K\xf6ln"}', ""),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_malformed_request_is_bad_input(service, body, word):
    response = service.http.post("/instances/demo/jobs", content=body)
    assert response.status_code == 422
    assert word in response.json()["detail"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_request_saved_on_windows_is_read(service, encoding):
    body = json.dumps({"disruption": BLOCKAGE}).encode(encoding)
    job = service.http.post("/instances/demo/jobs", content=body).json()
    assert service.ended(job["id"])["request"]["disruption"] == BLOCKAGE


def test_sizes_are_limited(service, demo):
    large = bytes(2 * 2**20 + 1)
    assert service.upload(large).status_code == 413
    assert service.upload(iter([large[:1_500_000], large[:1_500_000]])).status_code == 413
    assert service.post(disruption="#" * 1_000_001).status_code == 413
    swollen = zipped({"trips.csv": bytes(11_000_000)})
    for upload in swollen, zipped({"trips.xlsx": swollen}):
        response = service.upload(upload)
        assert response.status_code == 413 and "10 MB" in response.json()["detail"]
    assert service.upload(b"not a zip").status_code == 422
    assert not list((service.data / "scratch").iterdir())


def test_no_request_reaches_outside_the_data_folder(service, job, demo):
    secret = service.data.parent / "secret.csv"
    secret.write_text("secret")
    for name in "../../escaped.csv", str(service.data.parent / "escaped.csv"):
        assert service.upload(zipped({name: "text"})).status_code == 422
    assert service.upload(zipped(demo), name="../../escaped").status_code == 201
    up = "%2e%2e%2f"
    paths = [f"/jobs/{job}/files/{up * depth}secret.csv" for depth in range(1, 6)]
    paths += [f"/jobs/{job}/files/{secret}", f"/jobs/{job}/files/{up * 3}recouple.sqlite", f"/{up}secret.csv"]
    paths += ["/jobs/%2e%2e/files", "/instances/%2e%2e", f"/jobs/{job}/files/%00"]
    assert [service.http.get(path).status_code for path in paths] == [404] * len(paths)
    assert service.http.delete("/instances/%2e%2e").status_code == 404
    assert service.post(disruption=str(demo / "disruption.toml")).status_code == 422
    assert sorted(entry.name for entry in service.data.parent.iterdir()) == ["data", "secret.csv"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "localhost.rebound.example"},
    ],
)
def test_other_web_origins_are_refused(service, headers):
    for method, path in ("POST", "/instances/demo/jobs"), ("GET", "/jobs"), ("OPTIONS", "/instances"):
        response = service.http.request(method, path, json={"disruption": BLOCKAGE}, headers=headers)
        assert response.status_code == 403
        assert "access-control-allow-origin" not in response.headers
    assert service.http.get("/jobs", headers={"Origin": service.url}).status_code == 200


def test_names_stay_text_in_a_spreadsheet_and_read_back(service, tmp_path):
    folder = renamed_demo(tmp_path / "odd", EG="<script>", WH="=1+1")
    instance = service.upload(zipped(folder)).json()
    assert {"<script>", "=1+1"} <= {station["code"] for station in instance["stations"]}
    job = service.submit(instance["id"], (folder / "disruption.toml").read_text())
    assert service.ended(job)["state"] == "finished"
    inventory = service.http.get(f"/jobs/{job}/files/inventory.csv")
    assert inventory.headers["content-type"].startswith("text/csv")
    cells = [cell for row in csv.reader(io.StringIO(inventory.text)) for cell in row]
    assert any("1+1" in cell for cell in cells) and not any(cell.startswith("=") for cell in cells)
    (tmp_path / "result.zip").write_bytes(service.http.get(f"/jobs/{job}/result.zip").content)
    stations = {station for station, _ in load_result(tmp_path / "result.zip").plan.opening_stock}
    assert {"<script>", "=1+1"} <= stations


def test_fifty_jobs_at_once_each_finish_or_are_refused(service, expected):
    with ThreadPoolExecutor(50) as pool:
        responses = list(pool.map(lambda _: service.post(), range(50)))
    accepted = [response.json()["id"] for response in responses if response.status_code == 202]
    refused = [response for response in responses if response.status_code == 429]
    assert len(set(accepted)) + len(refused) == 50 and len(accepted) >= QUEUE - 2
    assert all("queue is full" in r.json()["detail"] and r.headers["retry-after"] for r in refused)
    for job in accepted:
        assert service.ended(job)["outcome"]["objective"] == pytest.approx(expected.objective)


@needs_data
def test_cancelling_a_long_solve_keeps_its_best_plan(service):
    instance = service.upload(zipped(DATA / "ns-day")).json()["id"]
    job = service.submit(instance, (DATA / "ns-day/disruptions/ut-rtd.toml").read_text(), method="direct")
    first = service.first(job, "plan")
    assert service.http.post(f"/jobs/{job}/cancel").status_code == 200
    ended = service.ended(job)
    assert (ended["state"], ended["outcome"]["status"]) == ("cancelled", "feasible")
    assert ended["outcome"]["objective"] <= first["objective"]


def test_openapi_describes_every_operation(service):
    described = service.http.get("/openapi.json").json()
    assert {"/instances", "/instances/{instance_id}/jobs", "/jobs/{job_id}/events"} <= set(described["paths"])
    assert all(
        operation["description"] for path in described["paths"].values() for operation in path.values()
    )
    assert {"202", "413", "422", "429"} <= set(
        described["paths"]["/jobs/{job_id}/updates"]["post"]["responses"]
    )
    assert "application/octet-stream" in described["paths"]["/instances"]["post"]["requestBody"]["content"]
