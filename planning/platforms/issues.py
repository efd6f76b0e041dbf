"""Says what is left once the platforms are chosen."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from ...domain import Instance, format_time
from ...infrastructure.routes import route_map
from .clashes import RouteHeadways, gap_s
from .needs import missing_length_m, no_yard_warning, used_without_yard
from .stays import LegEnd, Link, PlatformStay
from .values import IssueKind, PlatformIssue


def _issue(kind: IssueKind, station: str, time: int, ends: Sequence[LegEnd], text: str) -> PlatformIssue:
    trips = tuple(end.leg.id for end in ends)
    return PlatformIssue(kind=kind, station=station, time=time, trips=trips, text=text)


def train_issues(
    instance: Instance,
    station: str,
    ends: Sequence[LegEnd],
    links: Sequence[Link],
    platform_of: Mapping[PlatformStay, str],
) -> Iterator[PlatformIssue]:
    """Those that concern one train alone."""
    chosen = {end: platform for stay, platform in platform_of.items() for end in stay.ends}
    for end in ends:
        if chosen.get(end) not in end.routes:
            text = f"train {end.leg.train} cannot {'arrive' if end.arrives else 'leave'}"
            yield _issue("unplaced", station, end.time, [end], f"{text}: {_cause(instance, station, end)}")
    for arrival, departure in links:
        came, goes = chosen.get(arrival), chosen.get(departure)
        if came and goes and came != goes and not (came == arrival.given and goes == departure.given):
            text = (
                f"train {arrival.leg.train} arrives at platform {came} and goes on as {departure.leg.train} "
                f"from {goes}, as no platform suits both"
            )
            yield _issue("platform_change", station, arrival.time, [arrival, departure], text)
    for stay, platform in platform_of.items():
        if metres := missing_length_m(instance, station, stay, platform):
            text = f"train {stay.ends[0].leg.train} is {metres:.0f} m longer than platform {platform}"
            yield _issue("too_short", station, stay.ends[0].time, stay.ends, text)


def _cause(instance: Instance, station: str, end: LegEnd) -> str:
    side = "from" if end.arrives else "toward"
    if not end.toward:
        neighbour = end.leg.origin if end.arrives else end.leg.destination
        return f"no line of the layout leads to a station on its run {side} {neighbour}"
    if not end.routes:
        return f"no platform has a route {side} {end.toward}"
    is_known = end.given in route_map(instance, station).platforms
    fault = f"has no route {side} {end.toward}" if is_known else "is not in the layout"
    return f"its platform {end.given!r} {fault}; --replace-unfit gives it another"


def clash_issues(
    station: str, platform_of: Mapping[PlatformStay, str], headways: RouteHeadways
) -> Iterator[PlatformIssue]:
    """Those between two trains. The stays are in order of start."""
    stays = list(platform_of)
    for first, second in headways.neighbours(stays):
        one, other = stays[first], stays[second]
        platform, gap = platform_of[one], gap_s(one, other)
        if platform == platform_of[other] and gap <= 0:
            ends = one.ends[0], other.ends[0]
            text = f"{_trains(*ends)} are both at platform {platform} until {format_time(other.start - gap)}"
            yield _issue("overlap", station, other.start, ends, text)
        elif platform == platform_of[other] and gap < headways.headway_s:
            ends = one.ends[-1], other.ends[0]
            text = f"{_trains(*ends)} are {gap} s apart at platform {platform}"
            yield _issue("close_passing", station, one.end, ends, text)
        for a, b in product(one.ends, other.ends):
            mine, theirs = headways.passings(a, platform), headways.passings(b, platform_of[other])
            shared = ((abs(a.time + mine[n] - b.time - theirs[n]), n) for n in mine.keys() & theirs.keys())
            gap, node = min(shared, default=(headways.headway_s, ""))
            if gap < headways.headway_s:
                text = f"{_trains(a, b)} pass {node} {gap} s apart"
                yield _issue("close_passing", station, min(a.time, b.time), (a, b), text)


def _trains(one: LegEnd, other: LegEnd) -> str:
    return f"trains {one.leg.train} and {other.leg.train}"


def yard_issues(filled: Instance, chosen: Mapping[LegEnd, str]) -> Iterator[PlatformIssue]:
    """One for each platform that our trips use, but that reaches no yard."""
    for station in filled.layouts:
        for platform in used_without_yard(filled, station):
            ends = [e for e, at in chosen.items() if (e.station, at) == (station, platform)]
            ours = [end for end in ends if end.leg.id in filled.trip_by_id]
            yield _issue("no_yard", station, ours[0].time, ours, no_yard_warning(platform))
