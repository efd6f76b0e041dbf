"""One line on a regular timetable, planned by the composition model: the paper's benchmark M3."""

import math
from itertools import pairwise

from attrs import evolve

from ...composition import CompositionModel, Method, day_timetable
from ...domain import Connection, Instance, Settings, Station, StockTarget, Trip
from ...domain.compositions import Composition
from ...solvers import Solver
from .answer import LineCall, Movement, Operation, Sizing
from .line_plan import LinePlan, Scenario, shunting_at


class RegularTimetable:
    """For a plan of one line. Return trains leave half a headway after outbound ones.

    Costs are read from the `window` of trains in the middle, which the start and end do not disturb.
    """

    def __init__(self, plan: LinePlan) -> None:
        (self.line,), rules = plan.lines, plan.settings.fleet
        stops, one_way_min = self.line.stops, sum(stop.run_min for stop in self.line.stops)
        headway_min = rules.period_min / self.line.frequency
        self.periods = math.floor(one_way_min / rules.period_min) + 1
        margin = math.ceil((2 * (one_way_min + rules.turn_min) + rules.shunting_min) / headway_min) + 1
        self.window = range(margin, margin + self.periods * self.line.frequency)
        self.trains = self.window.stop + margin
        self.trips: dict[LineCall, Trip] = {}
        self.following: dict[LineCall, LineCall] = {}
        for outbound in True, False:
            for train in range(self.trains):
                time = round(60 * headway_min * (train if outbound else train + 0.5))
                for at, to in pairwise(range(len(stops))[:: 1 if outbound else -1]):
                    call, section = LineCall(self.line.name, train, at, outbound), stops[max(at, to)]
                    self.trips[call] = Trip(
                        id=f"{train}-{at}-{to}",
                        train=f"{train}-{outbound}",
                        line=self.line.name,
                        origin=str(at),
                        departure=time,
                        destination=str(to),
                        arrival=time + round(60 * section.run_min),
                        km=section.run_min,
                        families=self.line.families,
                        max_carriages=section.max_carriages,
                    )
                    time = self.trips[call].arrival
        for call, trip in self.trips.items():
            onward = self.end_of(call)
            if onward not in self.trips:
                turns = (
                    onward._replace(train=train, outbound=not call.outbound) for train in range(self.trains)
                )
                ready = trip.arrival + round(60 * rules.turn_min)
                onward = next((turn for turn in turns if self.trips[turn].departure >= ready), None)
            if onward and onward not in self.following.values():
                self.following[call] = onward

    def end_of(self, call: LineCall) -> LineCall:
        return call._replace(stop=call.stop + (1 if call.outbound else -1))

    def leg(self, call: LineCall) -> tuple[str, str, str]:
        stops = self.line.stops
        return call.line, stops[call.stop].station, stops[self.end_of(call).stop].station


def _instance(plan: LinePlan, timetable: RegularTimetable, scenario: Scenario) -> Instance:
    """The composition model prices carriages, not seats, and has no limit on units, so three fields stand in.

    A trip's km are its minutes, and each unit is 1 m long. A unit has minus its seats in first class,
    where nobody travels, so that the first-class shortage is the seats that are run.
    """
    rules, weights, line = plan.settings.fleet, plan.settings.cost, timetable.line
    per_period, ends = line.frequency / timetable.trains, (0, len(line.stops) - 1)
    shortage_min = max(weights.shortage_min, 1e-9)
    settings = {
        "composition": {
            "max_carriages": rules.max_carriages,
            "first_class_factor": weights.seat_min / shortage_min,
        },
        "plan": dict.fromkeys(
            ("carriage_km", "shortage_hour", "coupled_unit", "uncoupled_unit", "imbalance_unit"), 0
        ),
        "plan.shortage_km": shortage_min * per_period,
        "plan.shunting_move": weights.shunting_move * per_period,
        "plan.unit_cost": weights.purchase,
    }
    most = rules.max_units * len(timetable.trips)
    return Instance(
        unit_types=[
            evolve(
                u, count=most, length_m=1, seats=u.seats + u.seats_first, seats_first=-u.seats - u.seats_first
            )
            for u in plan.unit_types
        ],
        stations=[
            Station(
                code=str(at),
                shunting="never" if "never" in (rules.shunting, shunting_at(plan, line, at)) else "stops",
                couple_side="rear" if stop.reverses and at not in ends else "front",
                uncouple_side="front" if at in ends else "rear",
                reallocation_min=rules.shunting_min,
            )
            for at, stop in enumerate(line.stops)
        ],
        trips=[
            evolve(trip, demand=scenario.demand[timetable.leg(call)], max_length_m=rules.max_units)
            for call, trip in timetable.trips.items()
        ],
        connections=[
            Connection(
                from_trip=timetable.trips[call].id,
                to_trip=timetable.trips[onward].id,
                reverses=onward.stop in ends or line.stops[onward.stop].reverses,
            )
            for call, onward in timetable.following.items()
        ],
        stock_targets=[
            StockTarget(station=str(at), type=unit.name, opening=0)
            for at in range(1, ends[1])
            for unit in plan.unit_types
        ],
        settings=Settings().updated(settings),
    )


def size_timetabled(plan: LinePlan, scenario: Scenario, solver: Solver, method: Method) -> Sizing:
    timetable, weights = RegularTimetable(plan), plan.settings.cost
    instance = _instance(plan, timetable, scenario)
    model = CompositionModel(day_timetable(instance, instance.settings), method=method)
    proposal = model.solve(solver)
    if proposal is None:
        return Sizing(status="infeasible" if model.bound == math.inf else "no_plan")
    runs: dict[LineCall, Composition] = {
        call: proposal.compositions[trip.id] for call, trip in timetable.trips.items()
    }
    types, moves = instance.type_by_name, 0
    seat_min = shortage_min = seats_short = 0.0
    for call, trip in timetable.trips.items():
        if call.train in timetable.window:
            seats = sum(types[name].seats for name in runs[call])
            short = max(0, scenario.demand[timetable.leg(call)] - seats)
            seat_min, shortage_min = seat_min + seats * trip.km, shortage_min + short * trip.km
            seats_short += short
            if len(runs[call]) != len(runs[timetable.following.get(call, call)]):
                moves += 1
    fleet = {name: sum(n for (_, of), n in proposal.flow.needed.items() if of == name) for name in types}
    operation = Operation(
        scenario=scenario.name,
        movements=tuple(Movement("run", call, timetable.end_of(call), train) for call, train in runs.items()),
        circulations=(),
        units_needed=fleet,
        shunting_moves=moves / timetable.periods,
        seats_short=seats_short / timetable.periods,
        shunting_cost=weights.shunting_move * moves / timetable.periods,
        running_cost=weights.seat_min * seat_min / timetable.periods,
        shortage_cost=weights.shortage_min * shortage_min / timetable.periods,
    )
    purchase = sum(types[name].cost * count for name, count in fleet.items())
    return Sizing(
        status="feasible" if solver.deadline.passed else "optimal",
        fleet=fleet,
        purchase_weight=weights.purchase,
        purchase_cost=purchase,
        operations=(operation,),
        objective=weights.purchase * purchase + operation.cost,
    )
