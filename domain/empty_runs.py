"""Trains with no passengers that a plan adds to the timetable."""

from collections.abc import Mapping

from attrs import evolve, frozen

from .railway import Trip


@frozen(kw_only=True)
class Call:
    """An empty train stops at a station or passes it, in seconds into the service day.

    At either end of its run, both times are the same.
    """

    station: str
    arrival: int
    departure: int


@frozen(kw_only=True)
class EmptyRun:
    """Idle units run empty to where a reschedule needs them, by way of these `calls`, over `km` kilometres.

    In the plan it is a trip like any other, named by `id`: it has a composition, units and two moves. The
    platforms are given at stations with a layout.
    """

    id: str
    calls: tuple[Call, ...]
    km: float
    from_platform: str = ""
    to_platform: str = ""

    @property
    def trip(self) -> Trip:
        """The run as an optional trip, which is a train and a line of its own."""
        first, last = self.calls[0], self.calls[-1]
        return Trip(
            id=self.id,
            train=self.id,
            line=self.id,
            origin=first.station,
            departure=first.departure,
            destination=last.station,
            arrival=last.arrival,
            km=self.km,
            from_platform=self.from_platform,
            to_platform=self.to_platform,
            optional=True,
        )


def as_running(run: EmptyRun, late: Mapping[str, tuple[int, int]]) -> EmptyRun:
    """A run that arrives late is taken to lose that time evenly on its way, as any leg is."""
    if run.id not in late:
        return run
    start, end = run.calls[0].departure, run.calls[-1].arrival

    def later(time: int) -> int:
        return start + (time - start) * (late[run.id][1] - start) // (end - start)

    calls = (evolve(call, arrival=later(call.arrival), departure=later(call.departure)) for call in run.calls)
    return evolve(run, calls=tuple(calls))


def is_empty_run(trip: Trip) -> bool:
    """Whether it stands for an `EmptyRun`, and so is no part of the timetable."""
    return trip.optional and trip.id == trip.train == trip.line
