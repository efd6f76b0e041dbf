"""Writes a parking down as stays, relocations and alerts."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from attrs import Factory, define, evolve

from ...domain import Alert, Move, Relocation, TrackStay, format_time
from .area_day import AreaDay, Step
from .problem import Handling, Parking, TrackChange, YardEffort
from .rerouting import Rerouted
from .standing import Standing, new_stay
from .tracks import AreaTracks
from .visits import Visit

_RELOCATION_PACE_S = 60


@define(kw_only=True)
class AreaPlaces:
    """Units still have the names of their visits."""

    stays: dict[Visit, list[TrackStay]]
    stand_ins: dict[Visit, Visit] = Factory(dict)
    """By the visit that was to leave, the one that does."""
    moves: list[Rerouted] = Factory(list)
    """The checked moves, on their routes to the tracks."""
    effort: YardEffort
    least: YardEffort | None
    """The bound, if the search reached its limit before it met it."""


def write_places(tracks: AreaTracks, standing: Standing, area_day: AreaDay, parking: Parking) -> AreaPlaces:
    places = AreaPlaces(
        stays={visit: list(own) for visit, own in standing.stays.items()},
        effort=parking.effort,
        least=None if parking.effort in (parking.least, area_day.day.usual_effort) else parking.least,
    )
    writer = _StayWriter(tracks, area_day.visits, places, [len(row) for row in standing.rows])
    for track, row in enumerate(parking.rows):
        for unit in row[len(standing.rows[track]) :]:
            writer.begin(unit, standing.time, track, reported=standing.time is not None)
    for unit in parking.trackless:
        writer.begin(unit, standing.time, None, reported=standing.time is not None)
    for step, gap, handling in zip(area_day.steps, area_day.gaps, parking.handlings, strict=True):
        for number, shift in enumerate(handling.shifts):
            writer.relocate(shift, gap[number * min(_RELOCATION_PACE_S, len(gap) // len(handling.shifts))])
        writer.handle(step, handling)
    return places


@define
class _StayWriter:
    tracks: AreaTracks
    visits: Sequence[Visit]
    places: AreaPlaces
    counts: list[int]
    """The units on each track."""

    def begin(
        self,
        unit: int,
        time: int | None,
        track: int | None,
        end: int = 0,
        *,
        trip: str = "",
        reported: bool = False,
    ) -> None:
        if track is not None:
            self.counts[track] += 1
        stay = new_stay(
            self.tracks, self.visits[unit], time, track, end, 0 if track is None else self.counts[track]
        )
        self.places.stays.setdefault(self.visits[unit], []).append(
            evolve(stay, arrival_trip=trip, reported=reported)
        )

    def finish(self, unit: int, time: int, end: int | None, trip: str = "") -> None:
        own, left_by = self.places.stays[self.visits[unit]], ""
        if own[-1].track:
            track = self.tracks.names.index(own[-1].track)
            self.counts[track] -= 1
            left_by = "" if end is None else self.tracks.ends[track][end]
        own[-1] = evolve(own[-1], end=time, left_by=left_by, departure_trip=trip)

    def relocate(self, shift: TrackChange, time: int) -> None:
        self.finish(shift.unit, time, shift.from_end)
        self.begin(shift.unit, time, shift.to_track, shift.to_end)

    def handle(self, step: Step, handling: Handling) -> None:
        transit, access = step.transit, handling.access
        if transit is None:
            return
        if access and (rerouted := step.options[access]):
            self.places.moves.append(rerouted)
        for unit in access.inner_first(handling.units) if access else handling.units:
            own = None if unit in handling.by_hand else access
            if transit.leaves:
                self.finish(unit, step.time, own.end if own else None, transit.trip)
            else:
                self.begin(
                    unit, step.time, own.track if own else None, own.end if own else 0, trip=transit.trip
                )
        for planned, unit in zip(step.visits, handling.units, strict=True):
            if planned is not self.visits[unit]:
                self.places.stand_ins[planned] = self.visits[unit]


def relocations_of(stays: Sequence[TrackStay]) -> Iterator[Relocation]:
    """From the stays of one visit."""
    for before, after in pairwise(stays):
        if not after.reported:
            yield Relocation(
                station=after.station,
                area=after.area,
                unit=after.unit,
                type=after.type,
                from_track=before.track,
                to_track=after.track,
                time=after.start or 0,
            )


def alerts_of(stays: Sequence[TrackStay], moves: Iterable[Move]) -> Iterator[Alert]:
    """From the stays of one visit."""

    def alert(stay: TrackStay, is_stuck: bool, text: str) -> Alert:
        trip, time = (stay.departure_trip, stay.end) if is_stuck else (stay.arrival_trip, stay.start)
        return Alert(
            kind="stuck" if is_stuck else "no_track",
            station=stay.station,
            train=next((move.train for move in moves if move.trip == trip), ""),
            trip=trip,
            time=time or 0,
            text=text,
            unit=stay.unit,
        )

    # A unit with no track only gets one by a dispatcher's word, and then needs nobody any more.
    stay = stays[-1]
    if not stay.track:
        since = "at the start of the day" if stay.start is None else f"from {format_time(stay.start)}"
        if stay.reported:
            text = (
                f"Unit {stay.unit} is not on the track that the plan had for it in area {stay.area}; find it."
            )
        else:
            leaving = "" if stay.end is None else f" and let it out at {format_time(stay.end)}"
            text = (
                f"No track in area {stay.area} can take unit {stay.unit} {since}{leaving}; find it a place."
            )
        yield alert(stay, False, text)
    elif stay.end is not None and not stay.left_by:
        text = f"Unit {stay.unit} cannot get out of track {stay.track} in time for {format_time(stay.end)}."
        yield alert(stay, True, text)
