"""Gives out the yard tracks of one station, area by area."""

from collections.abc import Sequence
from typing import NamedTuple

from attrs import evolve

from ...domain import Closure, Disruption, Plan, YardPlace
from ...domain.moves import MoveKey
from ...domain.timetable import Timetable
from .area_day import AreaSituation, state_day
from .given_places import has_history, new_places
from .rerouting import Rerouter
from .search import park
from .standing import Standing, apply_places, at_day_start, at_now
from .stays import AreaPlaces, write_places
from .surroundings import surroundings
from .tracks import AreaTracks, area_tracks
from .visits import Visit


def park_station(
    timetable: Timetable, previous: Plan, plan: Plan, station: str, visits: Sequence[Visit]
) -> dict[str, AreaPlaces]:
    """By area. `previous` is the plan in force, and `visits` are those of `plan` at this station."""
    disruption, found, is_update = timetable.disruption, {}, has_history(previous, station)
    places = [place for place in new_places(previous, disruption, plan.now or 0) if place.station == station]
    rerouter = Rerouter(timetable=timetable, plan=plan, surroundings=surroundings(timetable, plan, station))
    for area, tracks in area_tracks(timetable.instance, station).items():
        if own := [visit for visit in visits if visit.area == area]:
            own_places = [place for place in places if place.track in tracks.names]
            limits = _limits(disruption, tracks, own)
            is_known = (
                is_update and previous.disruption and _limits(previous.disruption, tracks, own) == limits
            )
            situation = AreaSituation(
                timetable=timetable,
                tracks=tracks,
                visits=own,
                closures=limits.closures,
                failed=limits.failed,
                rerouter=rerouter,
                earlier=[stay for stay in previous.track_stays if stay.station == station],
                has_news=bool(own_places) or not is_known,
            )
            found[area] = _park_area(situation, own_places, is_update=is_update)
            # Routes to the next area must keep clear of these.
            rerouter = rerouter.after(found[area].moves)
    return found


class _Limits(NamedTuple):
    closures: list[Closure]
    failed: set[str]


def _limits(disruption: Disruption, tracks: AreaTracks, visits: Sequence[Visit]) -> _Limits:
    return _Limits(
        [c for c in disruption.closures if c.station == tracks.station and c.yard in tracks.names],
        {failure.unit for failure in disruption.failures}.intersection(visit.unit for visit in visits),
    )


def _park_area(situation: AreaSituation, places: Sequence[YardPlace], *, is_update: bool) -> AreaPlaces:
    tracks, visits = situation.tracks, situation.visits
    if not is_update:
        opening = at_day_start(tracks, visits, situation.earlier)
        is_caught_out = any(opening.rows) and bool(situation.closures)
        if not places and not is_caught_out:
            return _search(situation, opening)
        # Nobody knew of the closures before now, so the day up to now is parked without them.
        so_far = _search(evolve(situation, closures=()) if is_caught_out else situation, opening)
        situation = evolve(situation, earlier=[stay for own in so_far.stays.values() for stay in own])
    standing = at_now(tracks, visits, situation.earlier, situation.now)
    # A first reschedule, and so a second try at the same moment, has only guessed where units stand.
    guessed = {s.unit for s in situation.earlier if s.reported and s.track and s.start == situation.now}
    known = {visit.unit for visit in visits if is_update} - guessed
    apply_places(standing, tracks, visits, places, known=known)
    return _search(situation, standing)


def _search(situation: AreaSituation, standing: Standing) -> AreaPlaces:
    """Checked moves may take over each other's ways, if every one of them then gets a route.

    A move whose units all need a person gets none, and stays on the route that was accepted for it.
    """

    def search(yielding: frozenset[MoveKey]) -> AreaPlaces:
        area_day = state_day(
            evolve(situation, rerouter=evolve(situation.rerouter, yielding=yielding)), standing
        )
        return write_places(situation.tracks, standing, area_day, park(area_day.day))

    moves = (transit.move for visit in situation.visits for transit in (visit.entry, visit.exit) if transit)
    checked = frozenset(m.key for m in moves if m and m.status == "scheduled" and not m.settled)
    bold = search(checked)
    is_routed = checked <= {each.move.key for each in bold.moves}
    if not checked or (is_routed and not (bold.effort.stuck or bold.effort.trackless)):
        return bold
    cautious = search(frozenset())
    return bold if is_routed and bold.effort < cautious.effort else cautious
