"""Starting, killing and restarting the service and its workers."""

import json
import shutil
import socket
import sqlite3
from contextlib import closing

import pytest

pytest.importorskip("litestar")

from recouple.frontends.cli import run
from recouple.frontends.service.store import Store

from support.running_service import RunningService, have_ended
from support.saved_files import STORED

RELEASED = STORED.with_name("service-format-1")


def held_job(service):
    """A job whose worker is frozen in the middle of it. A first direct solve leaves ample time for that."""
    job = service.submit(method="direct")
    return job, service.frozen_worker(job)


def test_a_kill_loses_nothing(tmp_path, capsys):
    with RunningService(tmp_path / "data", "--workers", "1", "--max-queue", "3") as service:
        finished = service.submit()
        outcome = service.ended(finished)["outcome"]
        result = service.http.get(f"/jobs/{finished}/result").content
        incident = service.accept(service.open_incident())
        plan = service.http.get(f"/jobs/{incident['accepted']['id']}/result").content
        worker = service.frozen_worker(incident["accepted"]["id"])
        running = service.submit()
        incident = service.step(incident, "changes", now="08:00", extend={"entry": 1, "until": "09:10"})
        queued, cancelled = service.submit(), service.submit()
        assert service.post().status_code == 429
        assert service.http.post(f"/jobs/{cancelled}/cancel").json()["state"] == "cancelled"
        assert service.http.get(f"/jobs/{queued}/result").status_code == 409
        assert service.http.delete(f"/jobs/{running}").status_code == 409
        assert run(["serve", "--port", "0", "--data", service.data]) == 2
        assert "in use by another" in capsys.readouterr().err
        workers = service.children
        service.process.kill()
        service.process.wait()
        worker.resume()
        assert have_ended(workers)

    (tmp_path / "data/jobs" / finished / "result/report.html").unlink()
    with RunningService(tmp_path / "data", "--workers", "1") as service:
        assert service.http.get(f"/jobs/{finished}/result").content == result
        assert "</html>" in service.http.get(f"/jobs/{finished}/report").text
        ended = [service.ended(job) for job in (finished, running, queued, cancelled)]
        states = [("finished", 1), ("finished", 2), ("finished", 1), ("cancelled", 0)]
        assert [(job["state"], job["runs"]) for job in ended] == states
        assert [job["outcome"]["objective"] for job in ended[:3]] == pytest.approx([outcome["objective"]] * 3)

        again = service.http.get(f"/incidents/{incident['id']}").json()
        assert again | {"proposals": []} == incident | {"proposals": []}
        assert service.http.get(f"/jobs/{again['accepted']['id']}/result").content == plan
        assert service.accept(again)["plan_number"] == 2


def test_a_data_folder_of_the_release_opens_whole(tmp_path):
    def as_released(now, then):
        """Without the fields that were added since."""
        if not isinstance(then, dict):
            return now
        return {key: as_released(now[key], value) for key, value in then.items()}

    replies = json.loads((RELEASED / "replies.json").read_text(encoding="utf-8"))
    cancelled, cut_short, update, first = replies["/jobs"]
    with RunningService(shutil.copytree(RELEASED / "data", tmp_path / "data"), "--workers", "1") as service:
        assert service.http.get("/instances").json() == replies["/instances"]
        assert service.http.get("/status").json()["format"] == 2
        for job in cancelled, update, first:
            assert as_released(service.http.get(f"/jobs/{job['id']}").json(), job) == job
            assert as_released(service.ended(job["id"]), job) == job
        stored = RELEASED / "data/jobs" / update["id"]
        for route, file in ("result", "result.json"), ("report", "result/report.html"):
            assert service.http.get(f"/jobs/{update['id']}/{route}").content == (stored / file).read_bytes()
        assert service.http.get(f"/jobs/{update['id']}/actions").json()[0]["text"]
        assert service.ended(cut_short["id"])["state"] == "finished"
        later = service.http.post(f"/jobs/{update['id']}/updates", json=update["request"] | {"now": "08:45"})
        assert service.ended(later.json()["id"])["outcome"]["status"] == "optimal"
        old, recent = service.accept(service.open_incident()), service.accept(service.open_incident())

    long_ago = "2001-01-01T00:00:00+00:00"
    with closing(sqlite3.connect(tmp_path / "data/recouple.sqlite")) as database, database:
        database.execute("UPDATE jobs SET body = json_set(body, '$.created', ?)", [long_ago])
        database.execute(
            "UPDATE jobs SET body = json_set(body, '$.ended', ?) WHERE incident NOT NULL", [long_ago]
        )
        database.execute(
            "UPDATE incidents SET body = json_set(body, '$.changed', ?) WHERE id = ?", [long_ago, old["id"]]
        )
    with RunningService(tmp_path / "data", "--workers", "1", "--keep-days", "30") as service:
        kept = {cut_short["id"], later.json()["id"], recent["accepted"]["id"]}
        assert {job["id"] for job in service.http.get("/jobs").json()} == kept
        assert {folder.name for folder in (service.data / "jobs").iterdir()} == kept
        assert [incident["id"] for incident in service.http.get("/incidents").json()] == [recent["id"]]


def test_a_worker_that_dies_fails_only_its_own_job(tmp_path):
    with RunningService(tmp_path / "data") as service:
        (doomed, victim), (beside, neighbour) = held_job(service), held_job(service)
        waiting = service.submit()
        victim.kill()
        failed = service.ended(doomed)
        assert failed["state"] == "failed" and "worker process died" in failed["error"]
        assert service.ended(waiting)["state"] == "finished"
        neighbour.resume()
        assert service.ended(beside)["state"] == "finished"

        # Workers that die between jobs fail none.
        children = service.children
        for child in children:
            child.kill()
        assert have_ended(children)
        assert service.ended(service.submit())["state"] == "finished"


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "rail.example", "127.0.0.1.example"])
def test_any_other_address_needs_a_token(host, tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("RECOUPLE_TOKEN", raising=False)
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it tried to listen"))
    assert run(["serve", "--host", host, "--data", tmp_path / "data"]) == 2
    assert "needs a token" in capsys.readouterr().err
    assert run(["serve", "--host", host, "--token", " ", "--data", tmp_path / "data"]) == 2
    assert not (tmp_path / "data").exists()


def test_a_port_in_use_is_explained(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert run(["serve", "--port", taken.getsockname()[1], "--data", tmp_path / "data"]) == 2
    assert "cannot listen on 127.0.0.1" in capsys.readouterr().err


def test_a_newer_or_foreign_data_folder_is_left_alone(tmp_path, capsys):
    Store(tmp_path / "newer").close()
    with closing(sqlite3.connect(tmp_path / "newer/recouple.sqlite")) as database:
        database.execute("PRAGMA user_version = 3")
    assert run(["serve", "--port", "0", "--data", tmp_path / "newer"]) == 2
    assert "has format 3" in capsys.readouterr().err

    (tmp_path / "mine/scratch").mkdir(parents=True)
    (tmp_path / "mine/scratch/notes.txt").write_text("mine")
    assert run(["serve", "--port", "0", "--data", tmp_path / "mine"]) == 2
    assert "neither empty nor a data folder" in capsys.readouterr().err
    assert [file.name for file in (tmp_path / "mine").rglob("*")] == ["scratch", "notes.txt"]
