"""A result as plain tables and a summary, just as its folder holds them."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from attrs import asdict

from .clock import format_time
from .compositions import format_composition
from .empty_runs import EmptyRun
from .moves import Feedback, Move, Obstacle
from .plan import Plan, Stock
from .yard_tracks import TrackStay

if TYPE_CHECKING:
    from .result import Result, Term

FORMAT = 2
"""Of everything that is stored. Each format so far only adds to the one before."""

Cell = str | int | float | bool | None
Sheet = Mapping[str, Sequence[Cell]]
"""A table, as the cells of each column."""


def summary(result: "Result") -> dict[str, Any]:
    def terms(prefix: str, values: Mapping[str, "Term"]) -> dict[str, dict[str, float]]:
        return {
            f"{prefix}terms": {name: float(term.cost) for name, term in values.items()},
            f"{prefix}amounts": {name: float(term.amount) for name, term in values.items()},
        }

    return {
        "format": FORMAT,
        "kind": "plan" if result.mode == "plan" else "reschedule",
        "mode": result.mode,
        "status": result.status,
        "objective": _finite(result.objective),
        "bound": _finite(result.bound),
        "gap": _finite(result.gap),
        **terms("", result.terms),
        "iterations": len(result.rounds),
        "seconds": result.seconds,
        "now": _clock(result.plan.now) if result.plan else None,
        "notes": list(result.notes),
        "method": result.method,
        "solver": result.solver,
        **terms("previous_", result.previous_terms),
        **terms("basic_", result.basic_terms),
        "rounds": [asdict(done) for done in result.rounds],
        "settings": result.settings.to_dict(),
        "versions": dict(result.versions) or versions(result.solver),
    }


def versions(solver: str) -> dict[str, str]:
    """Of the software that a result depends on."""
    from importlib import metadata

    found = {"python": sys.version.split()[0]}
    for package in "recouple", "gurobipy" if solver == "gurobi" else "highspy":
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "unknown"
    return found


def result_sheets(result: "Result") -> dict[str, Sheet]:
    """With no plan, the tables are there but have no rows."""
    plan = result.plan or Plan(compositions={}, opening_stock={})
    sheets = plan_sheets(plan)
    previous = result.previous
    planned = plan.compositions
    if previous:
        planned = {**(previous.day_plan or previous).compositions, **previous.compositions}
    trips = _trips(plan)
    text = {units: format_composition(units) for units in {(), *planned.values()}}
    empty = _empty_statuses(plan)
    sheets["compositions"] = {
        "trip": trips,
        "composition": sheets["compositions"]["composition"],
        "planned": [text[planned.get(trip, ())] for trip in trips],
        "status": [
            empty.get(trip) or _status(plan.compositions.get(trip), planned.get(trip)) for trip in trips
        ],
    }
    sheets["inventory"] = _inventory(start=plan.opening_stock, end=result.closing_stock)
    sheets["refused"] = _refused(result.refusals, (*plan.moves, *plan.turns))
    sheets["driver_duties"] = _driver_duties(plan)
    return sheets


def plan_sheets(plan: Plan) -> dict[str, Sheet]:
    """The tables that a plan is read back from."""
    trips, connections = _trips(plan), plan.connections or ()
    text = {units: format_composition(units) for units in {(), *plan.compositions.values()}}
    compositions: dict[str, Sequence[Cell]] = {
        "trip": trips,
        "composition": [text[plan.compositions.get(trip, ())] for trip in trips],
    }
    if plan.blocked or plan.optional:
        empty = _empty_statuses(plan)
        compositions["status"] = [empty.get(t, "") if t in plan.compositions else "blocked" for t in trips]
    units = [unit for names in plan.units.values() for unit in names]
    types = {unit: unit_type for unit, (_, unit_type) in plan.unit_homes.items()}
    return {
        "compositions": compositions,
        "inventory": _inventory(start=plan.opening_stock),
        "connections": _attributes(connections, "from_trip to_trip reverses position short_turn"),
        "shunting": _shunting(plan.moves),
        "turns": _turns(plan.turns),
        "platforms": _sheet(
            "station trip event platform route",
            [(p.station, p.trip, p.event, p.platform, "|".join(p.route)) for p in plan.placements],
        ),
        "areas": _sheet("station area type start", [(*at, n) for at, n in sorted(plan.area_stock.items())]),
        "transfers": _sheet(
            "station from_area to_area type units start unit_names",
            [
                (t.station, t.from_area, t.to_area, t.type, t.units, _clock(t.start), "|".join(t.unit_names))
                for t in plan.transfers
            ],
        ),
        "yard_tracks": _yard_tracks(plan.track_stays),
        "relocations": {
            **_attributes(plan.relocations, "station area unit type from_track to_track"),
            "time": [_clock(relocation.time) for relocation in plan.relocations],
        },
        "alerts": _sheet(
            "kind station train trip time text unit",
            [(a.kind, a.station, a.train, a.trip, _clock(a.time), a.text, a.unit) for a in plan.alerts],
        ),
        **_empty_runs(plan.empty_runs),
        "obstacles": _sheet(
            "kind trip train point start end",
            [
                (move.kind, move.trip, o.train, o.point, _clock(o.start), _clock(o.end))
                for move in (*plan.moves, *plan.turns)
                for o in move.blocked_by
            ],
        ),
        "retimings": _attributes(
            plan.retimings, "station train arrival_delay_s departure_delay_s arrival_trip departure_trip"
        ),
        "duties": {
            "unit": units,
            "type": [types.get(unit, "") for unit in units],
            "trip": [trip for trip, names in plan.units.items() for _ in names],
            "position": [
                at if plan.units_in_order else None
                for names in plan.units.values()
                for at in range(1, len(names) + 1)
            ],
        },
        "units": _sheet("unit station type", [(unit, *home) for unit, home in plan.unit_homes.items()]),
        "breaks": _sheet(
            "driver station start end",
            [(rest.driver, rest.station, _clock(rest.start), _clock(rest.end)) for rest in plan.breaks],
        ),
        "late": _sheet(
            "trip departure arrival", [(leg, *map(_clock, times)) for leg, times in plan.late.items()]
        ),
        "blocked_traffic": {"trip": sorted(plan.blocked.difference(trips))},
    }


def _trips(plan: Plan) -> list[str]:
    """Blocked trips keep their place, which the day plan knows."""
    day = plan.day_plan.compositions if plan.day_plan else {}
    return [
        trip for trip in {**day, **plan.compositions} if trip in plan.compositions or trip in plan.blocked
    ]


def _empty_statuses(plan: Plan) -> dict[str, str]:
    """Of the trips that carry no passengers."""
    trips = plan.optional.union(run.id for run in plan.empty_runs)
    return {trip: "empty_run" if plan.compositions.get(trip) else "unused" for trip in trips}


def _status(composition: Sequence[str] | None, planned: Sequence[str] | None) -> str:
    if not composition:
        return "blocked" if composition is None else "cancelled"
    return "unchanged" if composition == planned else "changed"


def _inventory(**stocks: Stock) -> Sheet:
    pools = sorted({pool for stock in stocks.values() for pool in stock})
    rows = [(*pool, *(int(stock.get(pool, 0)) for stock in stocks.values())) for pool in pools]
    return _sheet(" ".join(["station type", *stocks]), rows)


def _shunting(moves: Sequence[Move]) -> Sheet:
    sheet = _attributes(
        moves,
        "station kind train trip units status platform platform_time yard route driver "
        "time start end checked compulsory settled reason blocked_by area side other_trip",
    )
    for name in "platform_time", "time", "start", "end":
        sheet[name] = list(map(_clock, sheet[name]))
    sheet["units"] = [format_composition(move.units) for move in moves]
    sheet["route"] = ["|".join(move.route) for move in moves]
    sheet["blocked_by"] = [_trains(move.blocked_by) for move in moves]
    return sheet


def _turns(turns: Sequence[Move]) -> Sheet:
    sheet = _attributes(
        turns, "station train trip other_trip time status platform checked compulsory settled reason"
    )
    sheet["time"] = list(map(_clock, sheet["time"]))
    return sheet


def _empty_runs(runs: Sequence[EmptyRun]) -> dict[str, Sheet]:
    ends = [
        (
            t.id,
            t.origin,
            _clock(t.departure),
            t.destination,
            _clock(t.arrival),
            t.km,
            t.from_platform,
            t.to_platform,
        )
        for t in (run.trip for run in runs)
    ]
    on_the_way = [
        (run.id, call.station, _clock(call.arrival), _clock(call.departure))
        for run in runs
        for call in run.calls[1:-1]
    ]
    return {
        "empty_runs": _sheet("trip from departure to arrival km from_platform to_platform", ends),
        "empty_calls": _sheet("trip station arrival departure", on_the_way),
    }


def _yard_tracks(stays: Sequence[TrackStay]) -> Sheet:
    return {
        **_attributes(stays, "station track unit type"),
        "position": [stay.position or None for stay in stays],
        "from": [_clock(stay.start) for stay in stays],
        "until": [_clock(stay.end) for stay in stays],
        **_attributes(stays, "area entered_by left_by arrival_trip departure_trip reported"),
    }


def _refused(refusals: Sequence[Feedback], made: Sequence[Move]) -> Sheet:
    """Each move that was refused and is not made, with the smallest set that it was refused in."""

    def identity(move: Move) -> tuple[str, str, str]:
        return *move.key, move.other_trip if move.kind == "turn" else ""

    seen = {identity(move) for move in made}
    rows: list[tuple[int, tuple[Cell, ...]]] = []
    for refusal in sorted(refusals, key=lambda refusal: len(refusal.moves)):
        for move in refusal.moves:
            if identity(move) not in seen:
                seen.add(identity(move))
                others = "|".join(f"{m.kind} {m.trip}" for m in refusal.moves if m.key != move.key)
                in_the_way = [o for o in refusal.blocked_by if o.train != move.train or not others]
                row = move.station, move.kind, move.trip, refusal.reason, _trains(in_the_way)
                rows.append((move.time, (*row, move.train, _clock(move.time), others, move.other_trip)))
    header = "station kind trip reason blocked_by train time together_with other_trip"
    return _sheet(header, [row for _, row in sorted(rows)])


def _driver_duties(plan: Plan) -> Sheet:
    """Each driver's moves and break, in time order."""
    tasks = [(b.driver, b.start, b.end, b.station, "break", "", "", "", "", "") for b in plan.breaks]
    for move in plan.moves:
        if move.driver:
            start = next(time for time in (move.start, move.platform_time, move.time) if time is not None)
            what = move.kind, move.train, move.trip, format_composition(move.units), move.platform, move.yard
            tasks.append((move.driver, start, start if move.end is None else move.end, move.station, *what))
    return _sheet(
        "driver start end station activity train trip units platform yard",
        [(driver, _clock(start), _clock(end), *rest) for driver, start, end, *rest in sorted(tasks)],
    )


def _trains(obstacles: Iterable[Obstacle]) -> str:
    return "|".join(dict.fromkeys(obstacle.train for obstacle in obstacles if obstacle.train))


def _clock(time: int | None) -> str | None:
    return None if time is None else format_time(time)


def _finite(value: float | None) -> float | None:
    """JSON has no infinity."""
    return value if value is not None and abs(value) < float("inf") else None


def _attributes(values: Sequence[Any], header: str) -> dict[str, list[Any]]:
    return {name: [getattr(value, name) for value in values] for name in header.split()}


def _sheet(header: str, rows: Sequence[Sequence[Cell]]) -> Sheet:
    return {name: [row[at] for row in rows] for at, name in enumerate(header.split())}
