"""What the service tells Prometheus."""

import shutil
from functools import partial
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest

from .schemas import JobState
from .store import Store

_BUCKETS_S = (0.25, 0.5, 1, 2, 5, 10, 20, 60, 120, 300)


class Metrics:
    """Counters start at 0 with the process. Gauges are read from the store at each scrape."""

    def __init__(self, store: Store, workers: int) -> None:
        self._registry = CollectorRegistry()
        gauge = partial(Gauge, namespace="recouple", registry=self._registry)
        counter = partial(Counter, namespace="recouple", registry=self._registry)
        histogram = partial(Histogram, namespace="recouple", registry=self._registry)
        self.requests = counter("requests", "HTTP requests that were answered.", ["status"])
        self.jobs_ended = counter("jobs_ended", "Jobs that a worker has run to their end.", ["state"])
        self.plans_accepted = counter("plans_accepted", "Proposals that were put in force.")
        self.run_seconds = histogram("job_run_seconds", "How long a worker had a job.", buckets=_BUCKETS_S)

        jobs = gauge("jobs", "Jobs in the data folder.", ["state"])
        for state in get_args(JobState):
            jobs.labels(state).set_function(partial(store.count, state))
        gauge("incidents", "Incidents in the data folder.").set_function(store.count_incidents)
        gauge("workers", "Jobs that can be solved at once.").set(workers)
        gauge("disk_free_bytes", "Room that is left for the data folder.").set_function(
            lambda: shutil.disk_usage(store.folder).free
        )

    def text(self) -> bytes:
        """In Prometheus's text format."""
        return generate_latest(self._registry)
