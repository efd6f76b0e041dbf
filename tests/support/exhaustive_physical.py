"""Every plan of a `small_station` by the physical rules. Nothing here comes from the models.

The verifier says which trips are loose, which turns and compositions are allowed, and what those cost.
"""

import math
from itertools import combinations, product

from recouple.domain import Plan
from recouple.domain.clock import seconds
from recouple.engine.verifier.timetable.chosen_turns import check_chosen_connections
from recouple.engine.verifier.timetable.connections import ExpectedConnections, short_turn
from recouple.engine.verifier.timetable.disrupted_day import day_of
from recouple.engine.verifier.timetable.empty_runs import check_empty_runs
from recouple.engine.verifier.timetable.junctions import junctions_of, without
from recouple.engine.verifier.timetable.loose_ends import loose_events

from support.exhaustive import Search
from support.exhaustive_track import Track, Visit

NO_TRACK = frozenset([()])
"""The one way of a train or move that takes no track of its own."""


def _pair(link):
    return link.from_trip, link.to_trip


class PhysicalSearch:
    """Its plans make all of these empty `runs`. Any small instance will do that has no layout."""

    def __init__(self, instance, disruption, runs=()):
        self.instance, self.disruption, self.runs = instance, disruption, tuple(runs)
        self.day = day_of(instance, instance.settings, "full", instance.plan, disruption, self.runs)
        self.events = loose_events(self.day, self.day.previous)
        self.planned = set(map(_pair, self.events.planned))
        unreserved = self.events.broken | self.events.reopened
        self.track = Track(self.day, self.planned, unreserved) if instance.layouts else None

    def _connections(self):
        """Each way to give every loose arrival a loose departure of its own, or none."""
        events, with_units = self.events, dict.fromkeys(self.day.trips, ("S",))
        arrivals = sorted(trip for trip, arrives in events.loose if arrives)
        departures = sorted(trip for trip, arrives in events.loose if not arrives)
        fixed = [link for link in events.planned if link.from_trip not in arrivals]

        def is_allowed(links):
            plan = Plan(compositions=with_units, opening_stock={}, connections=(*fixed, *links))
            # Whether a train may be cut short rests on its units, which come later.
            return {found.rule for found in check_chosen_connections(self.day, events, plan)} <= {"cut-short"}

        options = [
            [None, *events.index.at(("uncouple", arrival))]
            + [turn for departure in departures if is_allowed([turn := short_turn(arrival, departure)])]
            for arrival in arrivals
        ]
        for choice in product(*options):
            links = [link for link in choice if link]
            if len({link.to_trip for link in links}) == len(links):
                yield fixed + links

    def _candidates(self):
        """Connections and compositions with their cost, before the track and the areas of M are looked at."""
        weights, cuts = self.day.settings.reschedule, set(map(_pair, self.events.cut_points))
        in_force = {
            pair for pair in map(_pair, self.instance.connections) if self.day.trips.keys() >= set(pair)
        }
        for_runs = sum(weights.empty_run + run.km * weights.empty_km for run in self.runs)
        for links in self._connections():
            circulation = ExpectedConnections(
                shunting=self.events.shunting,
                connections=links,
                junctions=junctions_of(self.day.trips, links),
                failed=self.events.failed,
            )
            pairs = set(map(_pair, links))
            given_up = len(in_force - pairs) * weights.changed_turn
            must_run = self.day.runs.union(*(pairs - self.planned))
            for each in Search(self.instance, "full", self.disruption, circulation, self.runs).candidates():
                units = each.compositions
                if all(map(units.get, must_run)) and all(
                    bool(units[a]) != bool(units[d]) for a, d in cuts - pairs
                ):
                    yield each.objective + given_up + for_runs, circulation.junctions, each

    def _is_checked(self, change, is_new):
        """For a move at M. Each planned one in these instances is a train's first or last."""
        day, rules, couples = self.day, self.day.settings.station, change.kind == "couple"
        time = day.time((change.trip, not couples))
        if is_new or not day.planned_units((change.kind, change.trip)):
            return True
        latest_s = seconds(rules.shunt_latest_min)
        opens = time - latest_s if couples else time + seconds(rules.shunt_earliest_min)
        is_near_closure = any(c.start - latest_s <= time < c.end + latest_s for c in day.disruption.closures)
        return min(opens, time) >= day.now and (
            is_near_closure or (rules.check_turns and time < day.window_end)
        )

    def _options(self, junction, candidate):
        """For one train at M: each (cost, its move with an area, the ways in which it can take the track)."""
        day, units = self.day, candidate.compositions
        arrival, departure = (trips[0] if trips else "" for trips in (junction.arrivals, junction.departures))
        trips = *junction.arrivals, *junction.departures
        if junction.connections:
            is_new = (arrival, departure) not in self.planned
        elif trips[0] in day.runs:
            is_new = True
        else:
            is_new = bool(units[trips[0]] and day.timetabled.at(junction.key(junction.kinds[0])))
        length_m = max(sum(day.instance.type_by_name[name].length_m for name in units[t]) for t in trips)
        visit = Visit(arrival, departure, is_new, length_m)
        changes = [
            candidate.changes[key] for key in map(junction.key, junction.kinds) if key in candidate.changes
        ]
        if not changes:
            if ways := self.track.ways(visit).get(None) if is_new else NO_TRACK:
                yield 0, None, ways
            return
        [change] = changes
        move = change.kind, change.trip, change.units
        is_checked = self._is_checked(change, is_new)
        if not (is_checked and (departure or arrival in day.runs)):
            cost = day.settings.reschedule.conflict if is_checked else 0
            yield from ((cost, (*move, area), NO_TRACK) for area in self.track.areas)
        shorter, longer = sorted(junction.sides(units), key=len)
        sides = self.events.shunting.sides(change.kind, *junction.connections) if shorter else [""]
        for side in sides if is_checked else ():
            if not side or without(longer, shorter, [side]):
                for area, ways in self.track.ways(visit._replace(move=change.kind, side=side)).items():
                    yield 0, (*move, area), ways

    def optimum(self, best=math.inf):
        """The least objective of any plan, or `best` if that is less."""
        for running, junctions, candidate in sorted(self._candidates(), key=lambda each: each[0]):
            if running >= best:
                break
            if self.track is None:
                return running
            at_hub = [
                junction
                for junction in junctions
                if self.day.station((junction.key(junction.kinds[-1])[1], bool(junction.arrivals))) == "M"
            ]
            for options in product(*(list(self._options(junction, candidate)) for junction in at_hub)):
                cost = running + sum(option[0] for option in options)
                if cost < best and self.track.fit(tuple(ways for _, _, ways in options if ways != NO_TRACK)):
                    moves = tuple(sorted(option[1] for option in options if option[1]))
                    best = min(best, cost + self.track.yard_cost(moves))
        return best


def optimum_with_runs(instance, disruption, offered):
    """The least objective over every set of the `offered` runs that have their slots together."""
    best, weights = math.inf, instance.settings.reschedule
    for count in range(len(offered) + 1):
        for runs in combinations(offered, count) if count * weights.empty_run < best else ():
            search = PhysicalSearch(instance, disruption, runs)
            smallest = (min(instance.unit_types, key=lambda unit: unit.carriages).name,)
            plan = Plan(
                compositions=dict.fromkeys(search.day.runs, smallest), opening_stock={}, empty_runs=runs
            )
            if not any(check_empty_runs(instance, search.day, plan)):
                best = search.optimum(best)
    return best
