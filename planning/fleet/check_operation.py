"""Checks how one scenario is run, rule by rule."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from ...domain.compositions import Composition, format_composition
from .answer import LineCall, Movement, Operation
from .line_plan import LinePlan, Scenario, Stop, shunting_at


def differs(name: str, stated: float, actual: float) -> Iterator[str]:
    if not math.isclose(stated, actual, rel_tol=1e-7, abs_tol=1e-6):
        yield f"{name} is given as {stated:.10g}, but is {actual:.10g}"


class _OperationCheck:
    def __init__(self, plan: LinePlan) -> None:
        self._rules, self._weights = plan.settings.fleet, plan.settings.cost
        self._lines = {line.name: line for line in plan.lines}
        self._types = {unit.name: unit for unit in plan.unit_types}
        self._shunting = {
            (line.name, at): "never" if self._rules.shunting == "never" else shunting_at(plan, line, at)
            for line in plan.lines
            for at in range(len(line.stops))
        }

    def _stop(self, call: LineCall) -> Stop:
        return self._lines[call.line].stops[call.stop]

    def _is_end(self, call: LineCall) -> bool:
        return call.stop in (0, len(self._lines[call.line].stops) - 1)

    def _section(self, run: Movement) -> Stop:
        return self._stop(max(run.origin, run.destination))

    def _where(self, call: LineCall) -> str:
        way = "outbound" if call.outbound else "back"
        return f"line {call.line}, train {call.train + 1}, {way} at {self._stop(call).station}"

    def _minutes(self, movement: Movement) -> float:
        if movement.kind == "run":
            return self._section(movement).run_min
        return self._rules.turn_min if movement.kind == "turn" else self._rules.shunting_min

    def _limits(self, movements: Sequence[Movement], *, must_run: bool) -> Iterator[str]:
        for movement in movements:
            train = movement.composition
            if not self._types.keys() >= set(train):
                fault = "has an unknown unit type"
            elif not train:
                fault = "has no units" if must_run or movement.kind == "shunt" else ""
            else:
                fault = self._broken_limit(movement)
            if fault:
                yield f"{self._where(movement.origin)}: {format_composition(train)!r} {fault}"

    def _broken_limit(self, movement: Movement) -> str:
        units = [self._types[name] for name in movement.composition]
        named = [self._lines[call.line].families for call in (movement.origin, movement.destination)]
        section_limit = self._section(movement).max_carriages if movement.kind == "run" else None
        if len({unit.family for unit in units}) > 1:
            return "mixes families"
        if any(families and units[0].family not in families for families in named):
            return "is of a family that may not run the line"
        if len(units) > self._rules.max_units:
            return "has too many units"
        if sum(unit.carriages for unit in units) > min(self._rules.max_carriages, section_limit or math.inf):
            return "has too many carriages"
        return ""

    def _figures(
        self, scenario: Scenario, operation: Operation, counted: Sequence[Movement], moves: int, periods: int
    ) -> Iterator[str]:
        actual: dict[str, float] = dict.fromkeys(("seats_short", "running_cost", "shortage_cost"), 0)
        for movement in counted:
            seats = sum(
                self._types[name].seats + self._types[name].seats_first for name in movement.composition
            )
            actual["running_cost"] += self._weights.seat_min * seats * self._minutes(movement)
            if movement.kind == "run":
                ends = self._stop(movement.origin).station, self._stop(movement.destination).station
                short = max(0, scenario.demand[movement.origin.line, *ends] - seats)
                actual["seats_short"] += short
                actual["shortage_cost"] += self._weights.shortage_min * short * self._minutes(movement)
        actual |= {"shunting_moves": moves, "shunting_cost": self._weights.shunting_move * moves}
        for name, amount in actual.items():
            yield from differs(name, getattr(operation, name), amount / periods)

    def _units(self, operation: Operation, needed: Mapping[str, float]) -> Iterator[str]:
        for name in self._types:
            stated = operation.units_needed.get(name, 0)
            yield from differs(f"the need for {name}", stated, math.ceil(needed.get(name, 0) - 1e-6))


class PeriodicCheck(_OperationCheck):
    def __init__(self, plan: LinePlan) -> None:
        super().__init__(plan)
        self._service: list[tuple[str, LineCall, LineCall]] = []
        for line in plan.lines:
            for train in range(line.frequency):
                out = [LineCall(line.name, train, at, True) for at in range(len(line.stops))]
                back = [call._replace(outbound=False) for call in reversed(out)]
                self._service += [("run", *ends) for ends in (*pairwise(out), *pairwise(back))]
                self._service += [("turn", out[-1], back[0]), ("turn", back[-1], out[0])]

    def faults(self, scenario: Scenario, operation: Operation) -> Iterator[str]:
        movements = operation.movements
        shunts = [movement for movement in movements if movement.kind == "shunt"]
        service = [movement for movement in movements if movement.kind != "shunt"]
        calls = {origin for _, origin, _ in self._service}
        if Counter(movement[:3] for movement in service) != Counter(self._service) or any(
            call not in calls for shunt in shunts for call in (shunt.origin, shunt.destination)
        ):
            yield "its movements are not those of the line plan, each once"
            return
        if broken := list(self._limits(movements, must_run=self._rules.must_run)):
            yield from broken
            return
        yield from self._shunts(shunts)
        yield from self._changes(service, shunts)
        yield from self._figures(scenario, operation, movements, 2 * len(shunts), 1)
        needed: dict[str, float] = dict.fromkeys(self._types, 0)
        if self._rules.model == "flow":
            for movement in movements:
                for name in movement.composition:
                    needed[name] += self._minutes(movement) / self._rules.period_min
        else:
            yield from self._circulations(operation, needed)
        yield from self._units(operation, needed)

    def _shunts(self, shunts: Sequence[Movement]) -> Iterator[str]:
        for _, giver, taker, _ in shunts:
            if self._stop(giver).station != self._stop(taker).station:
                yield f"{self._where(giver)}: units are shunted to another station"
            if giver[:2] != taker[:2] and self._rules.shunting != "between_lines":
                yield f"{self._where(giver)}: units are shunted to another line"
            for call, move, opposite in (giver, "uncouple", "couple"), (taker, "couple", "uncouple"):
                if self._shunting[call.line, call.stop] != (move if call.outbound else opposite):
                    yield f"{self._where(call)}: trains may not {move} here"
        for call, count in Counter(
            call for shunt in shunts for call in (shunt.origin, shunt.destination)
        ).items():
            if count > 1:
                yield f"{self._where(call)}: there is more than one shunting move"

    def _changes(self, service: Sequence[Movement], shunts: Sequence[Movement]) -> Iterator[str]:
        leaving = {movement.origin: movement.composition for movement in service}
        uncoupled = {shunt.origin: shunt.composition for shunt in shunts}
        coupled = {shunt.destination: shunt.composition[::-1] for shunt in shunts}
        for kind, _, call, arriving in service:
            train = coupled.get(call, ()) + (arriving[::-1] if kind == "turn" else arriving)
            if self._stop(call).reverses and not self._is_end(call):
                train = train[::-1]
            if train != leaving[call] + uncoupled.get(call, ()):
                yield f"{self._where(call)}: the train that leaves does not follow from the one that arrives"

    def _circulations(self, operation: Operation, needed: dict[str, float]) -> Iterator[str]:
        movements, carried = operation.movements, Counter()
        for name, units, places in operation.circulations:
            cycle = [movements[at] for at in places if 0 <= at < len(movements)]
            is_closed = all(one.destination == other.origin for one, other in pairwise(cycle + cycle[:1]))
            if not (cycle and is_closed and len({m.origin for m in cycle}) == len(places) and name in needed):
                yield f"a circulation of {name} is not a simple cycle"
                continue
            if len({movement.origin[:2] for movement in cycle}) > self._rules.max_lines:
                yield f"a circulation of {name} runs over too many lines"
            needed[name] += units * math.ceil(sum(map(self._minutes, cycle)) / self._rules.period_min - 1e-9)
            carried.update({(at, name): units for at in places})
        if carried != Counter((at, name) for at, each in enumerate(movements) for name in each.composition):
            yield "the circulations do not add up to the compositions"


class TimetableCheck(_OperationCheck):
    """Plays the regular timetable through. It takes the trips' times and turns as given."""

    def __init__(self, plan: LinePlan) -> None:
        from .timetabled import RegularTimetable

        super().__init__(plan)
        self._timetable = RegularTimetable(plan)

    def faults(self, scenario: Scenario, operation: Operation) -> Iterator[str]:
        timetable, movements = self._timetable, operation.movements
        if Counter(m[:3] for m in movements) != Counter(
            ("run", c, timetable.end_of(c)) for c in timetable.trips
        ):
            yield "its movements are not those of the timetable, each once"
            return
        if broken := list(self._limits(movements, must_run=True)):
            yield from broken
            return
        runs = {movement.origin: movement.composition for movement in movements}
        fed = set(timetable.following.values())
        events = [(timetable.trips[c].departure, c.stop, -1, runs[c]) for c in runs if c not in fed]
        moves = 0
        for _, call, end, train in movements:
            onward, ready = (
                timetable.following.get(call),
                timetable.trips[call].arrival + 60 * self._rules.shunting_min,
            )
            parts = self._moved(end, train, runs[onward]) if onward else ((), train)
            if parts is None:
                yield f"{self._where(end)}: the train that leaves does not follow from the one that arrives"
                return
            if onward and any(parts) and call.train in timetable.window:
                moves += 1
            events += [(timetable.trips[onward or call].departure, end.stop, -1, parts[0])]
            events += [(round(ready), end.stop, 1, parts[1])]
        stock, opening, needed = Counter(), Counter(), Counter()
        for _, stop, sign, units in sorted(events, key=lambda event: (event[0], -event[2])):
            for name in units:
                stock[stop, name] += sign
                opening[stop, name] = max(opening[stop, name], -stock[stop, name])
        for (stop, name), count in opening.items():
            needed[name] += count
            if count and 0 < stop < len(timetable.line.stops) - 1:
                yield f"{name} is coupled at {timetable.line.stops[stop].station} before one is left there"
        counted = [movement for movement in movements if movement.origin.train in timetable.window]
        yield from self._figures(scenario, operation, counted, moves, timetable.periods)
        yield from self._units(operation, needed)

    def _moved(
        self, call: LineCall, arriving: Composition, leaving: Composition
    ) -> tuple[Composition, Composition] | None:
        """The units coupled and uncoupled, or None if no allowed move gives this change."""
        is_end = self._is_end(call)
        reverses = is_end or self._stop(call).reverses
        train, more = arriving[::-1] if reverses else arriving, len(leaving) - len(arriving)
        if more and self._shunting[call.line, call.stop] == "never":
            return None
        longer, shorter = (leaving, train) if more > 0 else (train, leaving)
        at_front = (is_end or not reverses) if more > 0 else is_end
        cut = abs(more) if at_front else len(shorter)
        part, rest = (longer[:cut], longer[cut:])[:: 1 if at_front else -1]
        return None if rest != shorter else (part, ()) if more > 0 else ((), part)
