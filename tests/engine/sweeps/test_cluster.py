"""Sweeps and fleet scenarios on a real Dask scheduler, with two worker processes on loopback."""

import json
import os
import subprocess
import sys
from typing import NamedTuple

import psutil
import pytest

from recouple.domain import InputError
from recouple.engine.sweeps import sweep, worker_pool
from recouple.frontends.cli import console, run
from recouple.instances import write_example
from recouple.planning.fleet import size_fleet

from support.fleet_cases import seeded_plan
from support.sweep_cases import demo, untimed
from support.worker_tasks import eventually, note_the_cancel

distributed = pytest.importorskip("distributed")

VARY = {"reschedule.changed_trip": [100, 100_000], "station.max_delay_min": "0:2:0.5"}

# Dask serves health pages over HTTP even with no dashboard, so those get loopback and a free port too.
WORKER = """
import asyncio, sys, distributed
async def main():
    async with distributed.Worker(
        sys.argv[1], name=sys.argv[2], nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as worker:
        await worker.finished()
asyncio.run(main())
"""


class Cluster(NamedTuple):
    address: str
    scheduler: object
    workers: dict
    lose_scheduler: object


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Each worker has an empty folder of its own, and is told no path."""
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        protocol="tcp://",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as local:
        workers = {
            name: subprocess.Popen(
                [sys.executable, "-c", WORKER, local.scheduler_address, name],
                cwd=tmp_path_factory.mktemp(name),
                stderr=subprocess.DEVNULL,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            )
            for name in ("first", "second")
        }
        try:
            with distributed.Client(local, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            processes = [psutil.Process(), *(psutil.Process(worker.pid) for worker in workers.values())]
            sockets = [each for process in processes for each in process.net_connections()]
            assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
            yield Cluster(local.scheduler_address, local.scheduler, workers, local.close)
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


@pytest.fixture(scope="module")
def expected():
    return untimed(sweep(*demo(), vary=VARY, jobs=1))


def test_a_cluster_gives_the_local_results(cluster, expected, tmp_path):
    assert untimed(sweep(*demo(), vary=VARY, scheduler=cluster.address, out=tmp_path)) == expected
    assert len(list(tmp_path.glob("runs/*.json"))) == 10


def test_fleet_scenarios_run_on_the_cluster(cluster):
    plan = seeded_plan(1)
    with worker_pool(scheduler=cluster.address) as pool:
        assert size_fleet(plan, pool=pool).cases == size_fleet(plan).cases


def test_leaving_the_pool_stops_the_task_that_runs(cluster, tmp_path):
    with worker_pool(scheduler=cluster.address) as pool:
        pool.submit(note_the_cancel, tmp_path)
        assert eventually((tmp_path / "begun").exists)
    assert eventually((tmp_path / "cancelled").exists)


def test_a_worker_killed_midway_changes_nothing(cluster, expected):
    killed = []

    def kill_a_busy_worker(row, *_):
        if row and not killed:
            killed.append(next(w.name for w in list(cluster.scheduler.workers.values()) if w.processing))
            cluster.workers[killed[0]].kill()

    assert (
        untimed(sweep(*demo(), vary=VARY, scheduler=cluster.address, on_run=kill_a_busy_worker)) == expected
    )
    assert [worker.name for worker in cluster.scheduler.workers.values()] == list(
        {*cluster.workers} - {*killed}
    )


def test_jobs_and_a_scheduler_exclude_each_other(cluster):
    with pytest.raises(InputError, match="either jobs or a scheduler"):
        worker_pool(jobs=2, scheduler=cluster.address)


def test_a_lost_scheduler_is_an_error_and_leaves_the_runs_to_do(cluster, tmp_path, monkeypatch, capsys):
    """This ends the cluster, so it comes last."""

    def lose_it_after_a_run(line):
        if line.startswith("[1/"):
            cluster.lose_scheduler()

    monkeypatch.setattr(console, "note", lose_it_after_a_run)
    folder = write_example("demo", tmp_path / "demo")
    flags = ["--vary", "reschedule.changed_trip=1:200", "--scheduler", cluster.address, "--json"]
    assert run(["sweep", folder, folder / "disruption.toml", "--out", tmp_path / "out", *flags]) == 2
    printed = capsys.readouterr()
    summary = json.loads(printed.out)
    assert "scheduler was lost" in printed.err
    assert summary["failed"] == 0 and 0 < summary["missing"] == 200 - len(summary["runs"])
