"""What those who embed and run the service rely on."""

import importlib
import io
import json
import re
import shutil
import subprocess

import pytest

pytest.importorskip("litestar")

from prometheus_client.parser import text_string_to_metric_families

from recouple.frontends.cli import run
from recouple.instances import write_example

from support.running_service import FRIEND, zipped


@pytest.fixture(scope="module")
def job(service):
    return service.ended(service.submit())["id"]


@pytest.fixture(scope="module")
def described(service):
    return service.http.get("/openapi.json").json()


def test_the_actions_come_alone_and_replies_are_compressed(service, job):
    result, actions = (service.http.get(f"/jobs/{job}/{part}") for part in ("result", "actions"))
    assert actions.json() == result.json()["actions"] != []
    assert (
        result.headers["content-encoding"] == "gzip" and result.num_bytes_downloaded < len(result.content) / 4
    )
    plain = service.http.get(f"/jobs/{job}/result", headers={"Accept-Encoding": "identity"})
    assert "content-encoding" not in plain.headers and plain.content == result.content
    assert "content-encoding" not in service.http.get(f"/jobs/{job}/events").headers


def test_head_gives_the_headers_of_get(service, job):
    for path in "/", "/health", f"/jobs/{job}/actions", f"/jobs/{job}/events", "/jobs/none":
        head, get = service.http.head(path), service.http.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        for name in "content-type", "content-length":
            assert head.headers.get(name) == get.headers.get(name)


def test_a_wrong_method_is_told_the_right_ones(service):
    for path, methods in ("/incidents", "GET HEAD OPTIONS POST"), ("/jobs/any/cancel", "OPTIONS POST"):
        response = service.http.put(path)
        assert response.status_code == 405
        assert sorted(response.headers["allow"].split(", ")) == methods.split()


def test_only_listed_origins_may_call(service, tmp_path, capsys):
    asking = {"Access-Control-Request-Method": "POST", "Sec-Fetch-Site": "cross-site"}
    preflight = service.http.options("/incidents", headers=asking | {"Origin": FRIEND})
    assert (
        preflight.status_code == 204
        and "Idempotency-Key" in preflight.headers["access-control-allow-headers"]
    )
    for path in "/status", "/jobs/none":
        assert (
            service.http.get(path, headers={"Origin": FRIEND}).headers["access-control-allow-origin"]
            == FRIEND
        )
    for other in f"{FRIEND}.example", f"{FRIEND}:8443", FRIEND.replace("https", "http"):
        assert service.http.options("/incidents", headers=asking | {"Origin": other}).status_code == 403
    for written in "*", "ops.example", f"{FRIEND}/desk":
        assert run(["serve", "--port", "0", "--data", tmp_path, "--allow-origin", written]) == 2
        assert "is not an origin" in capsys.readouterr().err


def test_metrics_count_what_has_happened(service, job):
    def samples():
        families = text_string_to_metric_families(service.http.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}

    before = samples()
    service.accept(service.open_incident())
    after = samples()
    for name in "recouple_incidents", "recouple_plans_accepted_total":
        assert after[name,] == before[name,] + 1
    assert after["recouple_jobs", "finished"] > before["recouple_jobs", "finished"] > 0
    assert after["recouple_requests_total", "201"] >= 1 and after["recouple_job_run_seconds_count",] >= 2


def test_the_map_has_every_station_and_knows_a_stretch(service):
    network = service.http.get("/instances/demo/network").json()
    assert len({(station["x"], station["y"]) for station in network["stations"]}) == 7
    stretch = service.http.get("/instances/demo/stretch", params={"between": ["WH", "SH"]})
    assert stretch.json() == ["WH", "MID", "EG", "SH"]
    assert service.http.get("/instances/demo/stretch", params={"between": ["WH", "?"]}).status_code == 422


def test_the_one_description_has_every_field_that_is_sent(service, job, described):
    schemas = described["components"]["schemas"]
    assert service.http.get("/schema/openapi.json").json() == described
    assert set(re.findall(r'"#/components/schemas/(\w+)"', json.dumps(described))) <= set(schemas)
    outcome, events = service.ended(job)["outcome"], {kind: data for _, kind, data in service.events(job)}
    sent = {
        "Outcome": outcome,
        "Figures": outcome["figures"],
        "FiguresInForce": outcome["in_force"],
        "CrowdedTrip": outcome["crowded"][0],
        "Action": events["plan"]["actions"][0],
        "Job": events["state"],
        "StartedEvent": events["started"],
        "Progress": events["progress"],
        "PlanEvent": events["plan"],
    }
    assert {name: set(schemas[name]["properties"]) for name in sent} == {n: set(v) for n, v in sent.items()}


@pytest.mark.skipif(
    not shutil.which("openapi-python-client"), reason="openapi-python-client is not installed"
)
def test_a_generated_client_runs_an_incident(service, described, tmp_path, monkeypatch):
    (tmp_path / "openapi.json").write_text(json.dumps(described))
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    command = "generate --path openapi.json --config config.json --meta none --fail-on-warning"
    subprocess.run(["openapi-python-client", *command.split()], cwd=tmp_path, check=True)
    monkeypatch.syspath_prepend(tmp_path)
    package, models, types = (
        importlib.import_module(f"recouple_client{part}") for part in ("", ".models", ".types")
    )
    client = package.Client(service.url, raise_on_unexpected_status=True, httpx_args={"trust_env": False})

    def call(operation, *path, **request):
        return importlib.import_module(f"recouple_client.api.default.{operation}").sync(
            *path, client=client, **request
        )

    def accept(incident):
        job = incident.proposals[-1].id
        lines = [line[6:] for line in call("follow_job", job).splitlines() if line.startswith("data: ")]
        assert isinstance(models.Job.from_dict(json.loads(lines[-1])).outcome.figures, models.Figures)
        return call(
            "accept_proposal", incident.id, body=models.AcceptRequest(proposal=job), idempotency_key=job
        )

    def change(incident, **parts):
        return accept(call("change_incident", incident.id, body=models.ChangeRequest(**parts)))

    upload = types.File(payload=io.BytesIO(zipped(write_example("demo", tmp_path / "demo"))))
    instance = call("add_instance", body=upload, name="generated")
    news = models.Disruption(blockage=[models.Blockage(between=["MID", "EG"], start="07:40", end="08:40")])
    incident = call("open_incident", body=models.IncidentRequest(instance=instance.id, now="07:45", add=news))
    incident = accept(call("compare_aims", incident.id, body=models.AimsRequest()))
    action = [a for a in call("get_actions", incident.accepted.id) if a.move == "couple" and a.refuse][-1]
    assert isinstance(action.refuse.forbid[0], models.ForbiddenMove)
    incident = change(incident, add=action.refuse)
    incident = change(incident, now="08:00", extend=models.ExtendEntry(entry=1, until=None))
    incident = change(incident, now="08:50", end=models.EndEntry(entry=1))
    assert incident.plan_number == 4 and incident.entries[0].value.blockage[0].end == "08:50"
    assert call("get_result", incident.accepted.id).status == "optimal"
    assert call("get_result_folder", incident.accepted.id).payload.read(2) == b"PK"
