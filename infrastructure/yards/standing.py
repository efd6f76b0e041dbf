"""Where an area's units stand when its search begins: at the day's start, or at now."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from attrs import Factory, define, evolve

from ...domain import TrackStay, YardPlace
from .earlier import stays_by_visit
from .periods import begins
from .tracks import AreaTracks
from .visits import Visit


@define(kw_only=True)
class Standing:
    time: int | None
    """None is the day's start."""
    rows: list[list[Visit]]
    """For each track, with the unit nearest to its end 0 last."""
    stays: dict[Visit, list[TrackStay]] = Factory(dict)
    """So far. The last one of a unit that is still there has no end."""
    trackless: list[Visit] = Factory(list)
    unplaced: list[Visit] = Factory(list)
    """They are there, and the search says where."""
    complete: set[int] = Factory(set)
    """The tracks that are known to hold no other units."""


def new_stay(
    tracks: AreaTracks, visit: Visit, time: int | None, track: int | None, end: int = 0, position: int = 0
) -> TrackStay:
    """With no end yet."""
    return TrackStay(
        station=tracks.station,
        area=tracks.area,
        track="" if track is None else tracks.names[track],
        unit=visit.unit,
        type=visit.type,
        position=position,
        start=time,
        entered_by="" if track is None else tracks.ends[track][end],
    )


def at_day_start(tracks: AreaTracks, visits: Sequence[Visit], given: Iterable[TrackStay]) -> Standing:
    """`given` are the stays of the plan in force, which may say where some units open the day."""
    opening = {visit.unit: visit for visit in visits if not visit.entry}
    known = {
        opening[s.unit]: s for s in given if s.start is None and s.track in tracks.names and s.unit in opening
    }
    standing = Standing(
        time=None, rows=_rows(tracks, known), unplaced=[v for v in opening.values() if v not in known]
    )
    for track, row in enumerate(standing.rows):
        for position, visit in enumerate(row, 1):
            standing.stays[visit] = [new_stay(tracks, visit, None, track, position=position)]
    return standing


def at_now(tracks: AreaTracks, visits: Sequence[Visit], earlier: Iterable[TrackStay], now: int) -> Standing:
    """Keep every place that was taken before now. A unit that came, but has taken none, is yet to enter."""
    chains = stays_by_visit(visits, [stay for stay in earlier if begins(stay) < now])
    stays: dict[Visit, list[TrackStay]] = {}
    back: list[Visit] = []
    for visit in visits:
        entry, exit = visit.entry, visit.exit
        if entry and (entry.time >= now or _is_still_to_run(visit)):
            continue
        has_left = exit is not None and exit.time < now
        if visit not in chains and entry and not has_left:
            continue
        unknown = evolve(
            new_stay(tracks, visit, entry and entry.time, None), arrival_trip=entry.trip if entry else ""
        )
        *before, last = chains.get(visit) or [unknown]
        if exit and has_left:
            left_by = last.left_by if last.end == exit.time else last.entered_by
            last = evolve(last, end=exit.time, left_by=left_by, departure_trip=exit.trip)
        else:
            if last.end is not None and last.end < now:
                back.append(visit)
            last = evolve(last, end=None, left_by="", departure_trip="")
        stays[visit] = [*before, last]
    for entry in {visit.entry for visit in visits if visit.entry and visit not in stays}:
        # Its units are not those that the plan in force took off, so the whole move is still to be made.
        if entry.move and not any(
            visit in stays and stays[visit][-1].end is not None for visit in entry.visits
        ):
            for visit in entry.visits:
                stays.pop(visit, None)
    present = {visit: own[-1] for visit, own in stays.items() if own[-1].end is None}
    trackless = [visit for visit, stay in present.items() if not stay.track]
    standing = Standing(time=now, rows=_rows(tracks, present), stays=stays, trackless=trackless)
    _lose_retaken_places(standing, tracks, back, now)
    return standing


def _lose_retaken_places(standing: Standing, tracks: AreaTracks, back: Sequence[Visit], now: int) -> None:
    """A unit that was to have left, but has not, is without a track if others have taken its room."""
    for row, length_m in zip(standing.rows, tracks.lengths_m, strict=True):
        for visit in back:
            if visit in row and length_m is not None and sum(v.length_m for v in row) > length_m + 1e-6:
                row.remove(visit)
                standing.trackless.append(visit)
                *before, last = standing.stays[visit]
                lost = evolve(new_stay(tracks, visit, now, None), reported=True)
                standing.stays[visit] = [*before, evolve(last, end=now), lost]


def _is_still_to_run(visit: Visit) -> bool:
    """Its train has arrived, but its move has been timed afresh."""
    move = visit.entry and visit.entry.move
    return move is not None and move.status == "scheduled" and not move.settled


def _rows(tracks: AreaTracks, present: Mapping[Visit, TrackStay]) -> list[list[Visit]]:
    rows: list[list[Visit]] = [[] for _ in tracks.names]
    for visit, stay in sorted(
        present.items(), key=lambda pair: (begins(pair[1]), not pair[1].reported, pair[1].position)
    ):
        if stay.track:
            row = rows[track := tracks.names.index(stay.track)]
            row.insert(0 if tracks.end_at(track, stay.entered_by) else len(row), visit)
    return rows


def apply_places(
    standing: Standing,
    tracks: AreaTracks,
    visits: Sequence[Visit],
    places: Collection[YardPlace],
    *,
    known: Collection[str],
) -> None:
    """Put units where a dispatcher says that they stand.

    A unit that was thought to be on one of those tracks gets a new place, unless it is among those whose
    place was `known`: then it has none, since a person must find it.
    """
    now = standing.time or 0
    present = {visit.unit: visit for visit in visits if visit.is_there(now)}
    said = {
        tracks.names.index(place.track): [present[unit] for unit in place.units]
        for place in places
        if place.track in tracks.names
    }
    standing.complete = set(said)
    said = {track: row for track, row in said.items() if row != standing.rows[track]}
    named = {visit for row in said.values() for visit in row}
    missing = [visit for track in said for visit in standing.rows[track] if visit not in named]

    def restart(visit: Visit, stay: TrackStay | None) -> None:
        own = standing.stays.setdefault(visit, [])
        if own:
            own[-1] = evolve(own[-1], end=now)
        if stay:
            own.append(
                evolve(stay, reported=True, arrival_trip="" if own or not visit.entry else visit.entry.trip)
            )

    standing.rows = [said.get(t, [v for v in row if v not in named]) for t, row in enumerate(standing.rows)]
    standing.trackless = [visit for visit in standing.trackless if visit not in named]
    for track, row in said.items():
        for position, visit in enumerate(row, 1):
            restart(visit, new_stay(tracks, visit, now, track, position=position))
    for visit in missing:
        is_lost = visit.unit in known
        restart(visit, new_stay(tracks, visit, now, None) if is_lost else None)
        (standing.trackless if is_lost else standing.unplaced).append(visit)
