"""Sweeps and fleet scenarios on a real Dask scheduler, with two worker processes on loopback."""

import subprocess
import sys
from typing import NamedTuple

import psutil
import pytest

from recouple.domain import InputError
from recouple.engine.sweeps import sweep, worker_pool
from recouple.planning.fleet import size_fleet

from support.fleet_cases import seeded_plan
from support.sweep_cases import demo, untimed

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
            )
            for name in ("first", "second")
        }
        try:
            with distributed.Client(local, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            processes = [psutil.Process(), *(psutil.Process(worker.pid) for worker in workers.values())]
            sockets = [each for process in processes for each in process.net_connections()]
            assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
            yield Cluster(local.scheduler_address, local.scheduler, workers)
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
