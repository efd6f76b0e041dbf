"""Starting, killing and restarting the service and its workers."""

import socket
import sqlite3
from contextlib import closing

import pytest

pytest.importorskip("litestar")

from recouple.frontends.cli import run
from recouple.frontends.service.store import Store

from support.running_service import RunningService, have_ended


def held_job(service):
    """A job whose worker is frozen in the middle of it. The direct method leaves ample time for that."""
    job = service.submit(method="direct")
    worker = service.worker(service.first(job, "started"))
    worker.suspend()
    return job, worker


def test_a_kill_loses_nothing(tmp_path, capsys):
    with RunningService(tmp_path / "data", "--workers", "1", "--max-queue", "2") as service:
        finished = service.submit()
        outcome = service.ended(finished)["outcome"]
        result = service.http.get(f"/jobs/{finished}/result").content
        running, worker = held_job(service)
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
        database.execute("PRAGMA user_version = 2")
    assert run(["serve", "--port", "0", "--data", tmp_path / "newer"]) == 2
    assert "has format 2" in capsys.readouterr().err

    (tmp_path / "mine/scratch").mkdir(parents=True)
    (tmp_path / "mine/scratch/notes.txt").write_text("mine")
    assert run(["serve", "--port", "0", "--data", tmp_path / "mine"]) == 2
    assert "neither empty nor a data folder" in capsys.readouterr().err
    assert [file.name for file in (tmp_path / "mine").rglob("*")] == ["scratch", "notes.txt"]
