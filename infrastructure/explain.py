"""Says why moves do not fit the track: who is in the way, where and when."""

from collections.abc import Sequence

from ..domain import Move, Obstacle, format_time
from .model import StationModel
from .timing.moves import Shunt, Step
from .timing.network import Values
from .traffic.claims import Claim, Point, point_name
from .traffic.station_day import StationDay, timed_claims

_NAMED = 3
"""How many obstacles a reason spells out."""


def explain(track: StationModel, move: Move, others: Sequence[Move]) -> tuple[str, tuple[Obstacle, ...]]:
    """`others` are the rest of a minimal set that does not fit."""
    day, shunt = track.day, track.shunt(move)
    if not shunt.candidates:
        return f"no route from platform {move.platform} to a yard at {move.station}", ()
    if not any(map(shunt.from_now, shunt.candidates)):
        return f"too late at {move.station}: the move would have to start before {format_time(day.now)}", ()

    # The others fit without this move, so show it against their timing.
    timing = track.fit(others)
    values = timing if isinstance(timing, dict) else {}
    obstacles = {step: list(claims) for step, claims in shunt.obstacles.items()}
    for other in others if values else ():
        for point, claim in timed_claims(day.traffic, track.shunt(other).timed(other, values)):
            for step in obstacles:
                obstacles[step] += [claim] * (step[0] == point)
    blockers = _blockers(shunt, obstacles, values)

    opens, closes = (format_time(day.network.earliest(end)) for end in day.window_ends(move))
    phrases = [_phrase(day, point, claim, values) for point, claim in blockers[:_NAMED]]
    phrases += [f"and {len(blockers) - _NAMED} more"] * (len(blockers) > _NAMED)
    reason = f"no gap for platform {move.platform} at {move.station} between {opens} and {closes}"
    if others:
        reason += f" for train {move.train}, beside the {_listed(others)}"
    found = tuple(_obstacle(day, point, claim, values) for point, claim in blockers)
    return f"{reason}: {'; '.join(phrases)}" if phrases else reason, found


def wanted_platform(track: StationModel, move: Move) -> Obstacle:
    """The longest that a move could hold its platform, at timetabled times."""
    times = move.time, *map(track.network.earliest, track.day.window_ends(move))
    return Obstacle(
        train=move.train, point=point_name(("platform", move.platform)), start=min(times), end=max(times)
    )


def _blockers(shunt: Shunt, obstacles: dict[Step, list[Claim]], values: Values) -> list[tuple[Point, Claim]]:
    """A few trains that between them close every route for the whole window, the worst first."""
    free = {route: shunt.from_now(route) & shunt.window(values) for route in shunt.candidates}
    closes: dict[tuple[str, str], list[tuple[Step, Claim, int]]] = {}
    for step, claims in obstacles.items():
        for claim in claims:
            if seconds := shunt.barred(step, claim, values):
                who = claim.kind, claim.train or point_name(step[0])
                closes.setdefault(who, []).append((step, claim, seconds))
    barred = {who: dict.fromkeys(free, 0) for who in closes}
    for who, found in closes.items():
        for step, _, seconds in found:
            for route, steps in shunt.candidates.items():
                barred[who][route] |= seconds if step in steps else 0

    def worth(step: Step, seconds: int) -> int:
        return sum((free[r] & seconds).bit_count() for r, steps in shunt.candidates.items() if step in steps)

    blockers = []
    while barred:
        gain = {
            who: sum((free[r] & seconds).bit_count() for r, seconds in by.items())
            for who, by in barred.items()
        }
        who = max(gain, key=gain.__getitem__)
        if not gain[who]:
            break
        step, claim, _ = max(closes[who], key=lambda found: worth(found[0], found[2]))
        blockers.append((step[0], claim))
        free = {route: free[route] & ~seconds for route, seconds in barred.pop(who).items()}
    return blockers


def _obstacle(day: StationDay, point: Point, claim: Claim, values: Values) -> Obstacle:
    start, end = day.network.time(claim.first, values), day.network.time(claim.last, values)
    return Obstacle(
        train=claim.train, point=point_name(point), start=start, end=end + (claim.kind == "closure")
    )


def _phrase(day: StationDay, point: Point, claim: Claim, values: Values) -> str:
    obstacle = _obstacle(day, point, claim, values)
    period = f"from {format_time(obstacle.start)} to {format_time(obstacle.end)}"
    if claim.kind == "closure":
        return f"{'switch ' * (point[0] == 'node')}{obstacle.point} is closed {period}"
    who = f"train {claim.train}" if claim.kind == "train" else f"the move for train {claim.train}"
    if point[0] == "platform":
        return f"{who} holds {obstacle.point} {period}"
    return f"{who} passes {obstacle.point} at {format_time(obstacle.start)}"


def _listed(moves: Sequence[Move]) -> str:
    trains = ", ".join(move.train for move in moves)
    return f"move for train {trains}" if len(moves) == 1 else f"moves for trains {trains}"
