"""Every plan of a tiny instance, one by one. The rules come from the verifier, and none from the models."""

from collections import Counter
from itertools import count, product
from typing import NamedTuple

from attrs import evolve

from recouple.domain import Move
from recouple.domain.clock import seconds
from recouple.engine.verifier.costs import check_limits, cost_of, running_amounts
from recouple.engine.verifier.stations.occupations import traffic_at
from recouple.engine.verifier.timetable.disrupted_day import day_of
from recouple.engine.verifier.timetable.fixed_turns import fixed_connections
from recouple.engine.verifier.timetable.junctions import turned
from recouple.engine.verifier.timetable.under_way import breaches
from recouple.engine.verifier.units.compositions import broken_rule
from recouple.engine.verifier.units.duties import check_continuity, withdrawals
from recouple.engine.verifier.units.moves import as_due, due_moves
from recouple.engine.verifier.units.stock import changes_of, check_stock, replay_stock


class Candidate(NamedTuple):
    objective: float
    compositions: dict
    changes: dict


class Search:
    def __init__(self, instance, mode="plan", disruption=None, circulation=None, runs=()):
        previous = instance.plan if disruption else None
        self.day = day_of(instance, instance.settings, mode, previous, disruption, runs)
        self.circulation = circulation or fixed_connections(self.day)
        self.order = sorted(self.day.trips.values(), key=lambda trip: trip.departure)
        self.feeding = {trip: j for j in self.circulation.junctions for trip in j.departures}

    def _options(self, trip):
        day, names = self.day, list(self.day.instance.type_by_name)
        if trip.departure < day.now:
            return [day.previous.compositions[trip.id]]
        sizes = range(
            0 if day.previous or trip.optional else 1, day.settings.composition.max_carriages // 3 + 1
        )
        return [c for size in sizes for c in product(names, repeat=size) if not any(breaches(day, c, trip))]

    def _fill(self, options):
        """Every way to take one of each trip's `options` that the junctions allow."""

        def extend(chosen):
            if len(chosen) == len(self.order):
                yield chosen
                return
            trip = self.order[len(chosen)]
            junction = self.feeding[trip.id]
            for option in options(trip, chosen):
                longer = chosen | {trip.id: option}
                is_complete = all(other in longer for other in junction.departures)
                if not (is_complete and broken_rule(self.day, self.circulation.shunting, junction, longer)):
                    yield from extend(longer)

        return extend({})

    def _has_duties(self, compositions):
        """Whether some choice of the units that stay on keeps continuity, and drops the failed units."""
        day, failed, fresh = self.day, self.circulation.failed, count()

        def namings(trip, named):
            if trip.departure < day.now:
                return [day.previous.units[trip.id]]
            size, junction = len(compositions[trip.id]), self.feeding[trip.id]
            links = [link for link in junction.connections if link.to_trip == trip.id]
            arriving = [unit for link in links for unit in turned(named[link.from_trip], link)]
            spare = [f"{name}-{next(fresh)}" for name in compositions[trip.id]]
            more = size - len(arriving)
            if more > 0:
                ways = spare[:more] + arriving, arriving + spare[len(arriving) :]
            else:
                ways = arriving[:size], arriving[-more:]
            return {
                tuple(way)
                for way in ways
                if tuple(unit.split("-")[0] for unit in way) == compositions[trip.id]
                if all(failed.get(unit) not in junction.arrivals for unit in way)
            }

        return any(
            not (
                day.settings.composition.continuity
                and any(check_continuity(day, self.circulation.junctions, units))
            )
            for units in self._fill(namings)
        )

    def _opening(self, changes):
        if self.day.previous:
            return self.day.previous.opening_stock
        from_nothing = replay_stock(self.day, {}, changes.values())
        opening = Counter({place: -lowest for place, lowest in from_nothing.lowest.items()})
        for target in self.day.instance.stock_targets:
            place = target.station, target.type
            if target.opening is not None:
                opening[place] = target.opening
            elif target.closing is not None:
                opening[place] = target.closing - from_nothing.closing[place]
        return opening

    def candidates(self):
        """The plans that keep the rules of compositions and stock, cheapest first."""
        day, found = self.day, []
        options = {trip.id: self._options(trip) for trip in self.order}
        for compositions in self._fill(lambda trip, _: options[trip.id]):
            changes = changes_of(self.circulation.junctions, compositions)
            stock = replay_stock(
                day, self._opening(changes), changes.values(), withdrawals(day, self.circulation)
            )
            if self.circulation.shunting.forbidden.isdisjoint(changes) and not any(check_stock(day, stock)):
                amounts = running_amounts(day, compositions, changes, stock)
                if not any(check_limits(day, compositions, amounts)):
                    found.append(Candidate(cost_of(day, amounts), compositions, changes))
        found.sort(key=lambda candidate: candidate.objective)
        return (candidate for candidate in found if self._has_duties(candidate.compositions))

    def optimum(self, accepts=lambda moves: True):
        """The least objective of a plan whose checked moves `accepts` takes; None if there is none."""
        verdicts = {}
        for candidate in self.candidates():
            due = due_moves(self.day, self.circulation, candidate.changes)
            keys = frozenset(due.checked)
            if keys not in verdicts:
                moves = [
                    evolve(
                        as_due(self.day, due.changes[key]), checked=True, compulsory=due.is_compulsory(key)
                    )
                    for key in keys
                ]
                verdicts[keys] = accepts(sorted(moves, key=lambda move: (move.time, move.trip, move.kind)))
            if verdicts[keys]:
                return candidate.objective
        return None

    def fit_without_delay(self, moves: list[Move], step_s=30):
        """Try every time on a grid, which is exact if all times lie on it, and each way out of the hub."""
        rules, traffic = self.day.settings.station, traffic_at(self.day, "M", self.circulation.connections)
        trains = [
            *traffic.platform_holds(),
            *(held for e in traffic.events for held in traffic.passings(e, traffic.route(e))),
        ]

        yards = {edge.track for edge in self.day.instance.layouts["M"].edges}
        routes = [route for yard, route in (("8", ("W", "U")), ("9", ("E", "X", "Y"))) if yard in yards]

        def clash(held, others):
            return any(
                one.point == other.point
                and max(one.start - other.end, other.start - one.end) < seconds(rules.headway_min)
                for one in held
                for other in others
            )

        def ways(move):
            sign, call = (
                1 if move.kind == "uncouple" else -1,
                traffic.call((move.trip, move.kind == "uncouple")),
            )
            others = [held for held in trains if held.first not in call or held.point.startswith("node")]
            waits = range(seconds(rules.shunt_earliest_min), seconds(rules.shunt_latest_min) + 1, step_s)
            for wait, route in product(waits, routes):
                held = list(
                    traffic.held_by(evolve(move, platform_time=move.time + sign * wait, route=route), {})
                )
                start = held[0].end if sign == 1 else held[-1].start
                if start >= self.day.now and not clash(held, others):
                    yield held

        options = {move: list(ways(move)) for move in moves}

        def fit(waiting, taken=()):
            return not waiting or any(
                fit(waiting[1:], [*taken, *held]) for held in options[waiting[0]] if not clash(held, taken)
            )

        kept = []
        for move in moves:
            if move.compulsory and fit([*kept, move]):
                kept.append(move)
        return fit(sorted(kept + [move for move in moves if not move.compulsory], key=lambda m: m.time))
