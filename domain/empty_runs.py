"""Trains with no passengers that a plan adds to the timetable."""

from attrs import frozen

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


def is_empty_run(trip: Trip) -> bool:
    """Whether it stands for an `EmptyRun`, and so is no part of the timetable."""
    return trip.optional and trip.id == trip.train == trip.line
