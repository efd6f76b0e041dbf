"""Workers on this machine or on a cluster, behind the interface of `concurrent.futures`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from numbers import Integral
from typing import Any

from ...domain import InputError
from ...domain.worker_task import current_task
from .cores import usable_cores


class WorkerPool(Executor, ABC):
    """Leaving its `with` block abandons the tasks that are not done."""

    @abstractmethod
    def stream(
        self, work: Callable[..., Iterable[str]], *args: Any, on_item: Callable[[str], None]
    ) -> Future:
        """Run a generator. Another thread hands its items to `on_item` as they come, perhaps twice."""

    def __exit__(self, *_: object) -> None:
        self.shutdown(cancel_futures=True)


def send_each(work: Callable[..., Iterable[str]], *args: Any) -> list[str]:
    """The worker's side of `stream`. An item that a cancel may have cut short is not sent."""
    task, items = current_task(), []
    task.leaves_garbage = True
    for item in work(*args):
        if task.cancel.is_set():
            break
        items.append(item)
        task.send(item)
    return items


def worker_pool(*, jobs: int | None = None, scheduler: str | None = None) -> WorkerPool:
    """An executor for `size_fleet`: local processes, or the workers of the Dask `scheduler` at that address.

    `jobs` is the number of processes; by default, and at most, one for each core. Use it in a `with` block,
    which abandons the tasks that are not done when it ends.
    """
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"jobs is {jobs!r}; it must be a whole number, 1 or more")
    if scheduler is None:
        from .local_pool import LocalPool

        cores = usable_cores()
        return LocalPool(min(jobs or cores, cores))
    if jobs is not None:
        raise InputError("give either jobs or a scheduler: a cluster has its own number of workers")
    try:
        from .cluster_pool import ClusterPool
    except ImportError as error:
        raise InputError("a scheduler needs Dask: install recouple with its 'cluster' extra") from error
    return ClusterPool(scheduler)
