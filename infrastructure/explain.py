"""Says why moves do not fit the track: who is in the way, where and when."""

from collections.abc import Callable, Iterator, Sequence

from ..domain import Move, Obstacle, format_time
from .model import StationModel
from .timing.manoeuvres import Options
from .timing.network import Values
from .timing.shunts import Shunt, window_ends
from .traffic.claims import Claim, Need, point_name
from .traffic.stands import Stand
from .traffic.station_day import StationDay

_NAMED = 3
"""How many obstacles a reason spells out."""

_Obstacles = Callable[[Need], list[Claim]]


def explain(model: StationModel, move: Move, others: Sequence[Move]) -> tuple[str, tuple[Obstacle, ...]]:
    """`others` are the rest of a minimal set that does not fit."""
    day, options = model.day, model.manoeuvre(move).options
    if cause := _impossible_on_an_empty_station(day, options):
        return cause, ()

    # The others fit without this move, so show it against their timing.
    values, clash = model.fit(others)
    taken = [need for other in others if not clash for need in model.manoeuvre(other).taken(values)]

    def obstacles(need: Need) -> list[Claim]:
        return [
            *options.obstacles(need),
            *(claim for point, claim in taken if point == need[0] and point[0] != "yard"),
        ]

    blockers: list[Need] = []
    for stand in {stand.platform: stand for stand in reversed(options.stands)}.values():
        found = list(_line_blockers(day, options, stand, obstacles, values))[:1]
        if not found and (shunt := options.shunt(stand)):
            found = _shunt_blockers(shunt, obstacles, values)
        blockers = [*found, *blockers]
    blockers = list(dict.fromkeys(blockers))

    phrases = [_phrase(day, need, values) for need in blockers[:_NAMED]]
    if len(blockers) > _NAMED:
        phrases.append(f"and {len(blockers) - _NAMED} more")
    reason = _wanted(day, options)
    if others:
        reason += f" for train {move.train}, beside the {_listed(others)}"
    in_the_way = tuple(_obstacle(day, need, values) for need in blockers)
    return f"{reason}: {'; '.join(phrases)}" if phrases else reason, in_the_way


def _impossible_on_an_empty_station(day: StationDay, options: Options) -> str:
    move = options.move
    if not options.stands:
        arrival, departure = day.events_of(move)
        ways = " and ".join(
            [
                *([f"from {arrival.toward}"] if arrival else []),
                *([f"toward {departure.toward}"] if departure else []),
            ]
        )
        where = (
            f"platform {arrival.platform}, where the train is, has no"
            if arrival and arrival.time < day.now
            else f"no platform {'that is long enough ' if move.length_m else ''}has a"
        )
        return f"at {move.station}, {where} route {ways}{' at one end' if arrival and departure else ''}"
    shunts = [shunt for stand in options.stands if (shunt := options.shunt(stand))]
    if not shunts:
        return ""
    platforms = sorted({stand.platform for stand in options.stands})
    place = f"platform {platforms[0]}" if len(platforms) == 1 else "any platform that it could use"
    yard = f"yard area {move.area}" if move.area else "a yard"
    if not any(day.routes_to_yards(platform, move.area) for platform in platforms):
        return f"no route from {place} to {yard} at {move.station}"
    if not any(shunt.allowed(route) for shunt in shunts for route in shunt.candidates):
        if move.side and (options.period[0] >= day.now or not any(shunt.candidates for shunt in shunts)):
            return f"at {move.station}, {yard} cannot be reached from the {move.side} of the train at {place}"
        return f"too late at {move.station}: the move would have to start before {format_time(day.now)}"
    return ""


def _wanted(day: StationDay, options: Options) -> str:
    move, (arrival, departure) = options.move, day.events_of(options.move)
    if day.is_new_call(move) and arrival and departure:
        what = "" if move.kind == "turn" else f" and {move.kind}"
        period = f"between {format_time(arrival.time)} and {format_time(departure.time)}"
        return (
            f"no platform at {move.station} for {arrival.train} to turn into {departure.train}{what} {period}"
        )
    opens, closes = (
        format_time(day.network.earliest(end)) for end in window_ends(day, move, options.stands[0])
    )
    place = "at any platform" if day.is_new_call(move) else f"for platform {options.stands[0].platform}"
    area = f" to yard area {move.area}" if move.area else ""
    return f"no gap {place}{area} at {move.station} between {opens} and {closes}"


def wanted_platform(model: StationModel, move: Move) -> Obstacle:
    """The longest that a move or turn could hold its platform, at timetabled times."""
    if move.kind == "turn":
        times = [event.time for event in model.day.events_of(move) if event]
    else:
        times = [move.time, *map(model.network.earliest, model.day.window_ends(move))]
    return Obstacle(
        train=move.train, point=point_name(("platform", move.platform)), start=min(times), end=max(times)
    )


def _line_blockers(
    day: StationDay, options: Options, stand: Stand, obstacles: _Obstacles, values: Values
) -> Iterator[Need]:
    """What keeps the train itself from the stand: at the platform, or on every route at one end."""

    def first_clash(needs: Sequence[Need]) -> Need | None:
        for need in needs:
            for other in obstacles(need):
                if not any(day.network.keeps(gap, values) for gap in day.orders(need, other)):
                    return need[0], other
        return None

    if clash := first_clash(options.dwell(stand)):
        yield clash
    for approach in stand.approaches:
        clashes = [first_clash(options.passings(approach, route)) for route in approach.routes]
        if clashes and clashes[0] and all(clashes):
            yield clashes[0]


def _shunt_blockers(shunt: Shunt, obstacles: _Obstacles, values: Values) -> list[Need]:
    """A few trains that between them close every route for the whole window, the worst first."""
    free = {route: shunt.allowed(route, values) for route in shunt.candidates}
    needs = {route: set(shunt.needs(route)) for route in free}
    closes: dict[tuple[str, str], list[tuple[Need, Claim, int]]] = {}
    for need in dict.fromkeys(need for route in free for need in shunt.needs(route)):
        for claim in obstacles(need):
            if seconds := shunt.barred(need, [claim], values):
                who = claim.kind, claim.train or point_name(need[0])
                closes.setdefault(who, []).append((need, claim, seconds))
    barred = {who: dict.fromkeys(free, 0) for who in closes}
    for who, found in closes.items():
        for need, _, seconds in found:
            for route in free:
                barred[who][route] |= seconds if need in needs[route] else 0

    def worth(need: Need, seconds: int) -> int:
        return sum((free[route] & seconds).bit_count() for route in free if need in needs[route])

    blockers = []
    while barred:
        gain = {
            who: sum((free[r] & seconds).bit_count() for r, seconds in by.items())
            for who, by in barred.items()
        }
        who = max(gain, key=gain.__getitem__)
        if not gain[who]:
            break
        need, claim, _ = max(closes[who], key=lambda found: worth(found[0], found[2]))
        blockers.append((need[0], claim))
        free = {route: free[route] & ~seconds for route, seconds in barred.pop(who).items()}
    return blockers


def _obstacle(day: StationDay, need: Need, values: Values) -> Obstacle:
    point, claim = need
    start, end = day.network.time(claim.first, values), day.network.time(claim.last, values)
    end = end + 1 if claim.kind == "closure" else end
    return Obstacle(train=claim.train, point=point_name(point), start=start, end=end)


def _phrase(day: StationDay, need: Need, values: Values) -> str:
    (point, claim), obstacle = need, _obstacle(day, need, values)
    period = f"from {format_time(obstacle.start)} to {format_time(obstacle.end)}"
    if claim.kind == "closure":
        return f"{'switch ' if point[0] == 'node' else ''}{obstacle.point} is closed {period}"
    who = f"train {claim.train}" if claim.kind == "train" else f"the move for train {claim.train}"
    if point[0] == "platform":
        return f"{who} holds {obstacle.point} {period}"
    return f"{who} passes {obstacle.point} at {format_time(obstacle.start)}"


def _listed(moves: Sequence[Move]) -> str:
    noun = "turn" if all(move.kind == "turn" for move in moves) else "move"
    trains = ", ".join(move.train for move in moves)
    return f"{noun} for train {trains}" if len(moves) == 1 else f"{noun}s for trains {trains}"
