"""Why a plan cancels a train. Each reason is read from the plan, so none claims more than the plan shows."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

from ....domain import Result, Trip, format_time
from ....domain.compositions import format_composition
from ..names import counted, station_name
from .differences import PlanView
from .instructions import departure_name
from .stock import StockChanges, stock_changes
from .troubles import plainness, why_refused


class CancellationReasons:
    """Explains the cancellations of a result's plan, `new`, beside the plan in force, `old`."""

    def __init__(self, result: Result, new: PlanView, old: PlanView) -> None:
        self._result, self._new, self._old = result, new, old

    def of(self, run: Sequence[Trip]) -> str:
        """The reason, in sentences, for an unbroken stretch of one train's cancelled trips."""
        new, first = self._new, run[0]
        feeders = [new.trips[name] for name in new.neighbours(("couple", first.id))]
        running = [trip for trip in feeders if new.plan.compositions.get(trip.id)]
        if feeders and not running and feeders[0].optional:
            return f"Its units were to come with the empty run {feeders[0].train}, which has none."
        if feeders and not running:
            return f"Its units were to come from {feeders[0].train}, which is cancelled too."
        if running:
            return self._failure(running[0].id, new) or self._refusal(run) or self._taken_off(running[0], run)
        if before := next((name for name, after in new.cut_short.items() if after == first.id), None):
            return self._failure(before, new) or self._cut_short(new.trips[before], run)
        cause = self._failure(first.id, self._old) or self._lost_feeder(first)
        return " ".join(
            filter(None, (cause, self._refused_turns(first), self._refusal(run) or self._stock(run)))
        )

    def _cut_short(self, last: Trip, run: Sequence[Trip]) -> str:
        """The train has come this far, so what matters is why its own units do not go on."""
        new, refusal = self._new, self._refusal(run, only_parking=True)
        if onward := new.neighbours(("uncouple", last.id)):
            turn = departure_name(new, onward[0])
            return f"It is cut short, and its units turn into {turn}. {refusal}".strip()
        return f"It is cut short. {refusal or self._taken_off(last, run)}"

    def _refused_turns(self, first: Trip) -> str:
        moves = (move for refusal in self._result.refusals for move in refusal.moves)
        trains = {move.train for move in moves if move.kind == "turn" and move.other_trip == first.id}
        return f"A turn from {' or '.join(sorted(trains))} was refused." if trains else ""

    def _failure(self, trip: str, view: PlanView) -> str:
        failed = [unit for unit in view.plan.units.get(trip, ()) if unit in self._new.failed_units]
        if not failed:
            return ""
        return (
            f"Unit {failed[0]} has failed." if len(failed) == 1 else f"Units {', '.join(failed)} have failed."
        )

    def _lost_feeder(self, first: Trip) -> str:
        """What became of the train that was to bring its units, if there was one."""
        new, planned = self._new, self._old.neighbours(("couple", first.id))
        timetabled = (link.from_trip for link in new.instance.connections if link.to_trip == first.id)
        if (name := next(iter(planned or timetabled), None)) is None:
            return ""
        train = new.trips[name].train
        if not new.plan.compositions.get(name):
            if train == first.train:
                return "Its own units do not get this far."
            return f"Its units were to come from {train}, which does not arrive."
        if onward := new.neighbours(("uncouple", name)):
            whose = "Its own units" if train == first.train else f"Its units, from {train},"
            return f"{whose} go on as {new.trips[onward[0]].train} instead."
        if train == first.train:
            return "Its own units end their run here."
        if new.trips[name].arrival > new.instance.trip_by_id[name].arrival:
            return f"Its units were to come from {train}, which is late."
        return f"Its units were to come from {train}, which is parked."

    def _refusal(self, run: Sequence[Trip], *, only_parking: bool = False) -> str:
        """A move that running it needs, at either end, and that was forbidden or refused."""
        new, first, last = self._new, run[0], self._end_of_chain(run[-1])
        needed = {}
        if not (only_parking or new.neighbours(("couple", first.id))):
            needed["couple", first.id] = "Fetching units for it"
        if not new.neighbours(("uncouple", last.id)):
            needed["uncouple", last.id] = (
                f"Parking its units at {station_name(new.instance, last.destination)}"
            )
        for forbidden in new.plan.disruption.forbidden_moves if new.plan.disruption else ():
            if what := needed.get((forbidden.kind, forbidden.trip)):
                return f"{what} is forbidden."
        for refusal in sorted(self._result.refusals, key=plainness):
            for move in refusal.moves:
                if what := needed.get(move.key):
                    return f"{what} was refused. {why_refused(new, refusal, move)}"
        return ""

    def _end_of_chain(self, trip: Trip) -> Trip:
        """The last of the cancelled trips that the same units would have gone on to run."""
        while len(onward := self._new.neighbours(("uncouple", trip.id))) == 1:
            if self._new.plan.compositions.get(onward[0]):
                break
            trip = self._new.trips[onward[0]]
        return trip

    def _taken_off(self, feeder: Trip, run: Sequence[Trip]) -> str:
        """Its units are there, but the plan does something else with them."""
        new = self._new
        units = new.plan.compositions[feeder.id]
        if not any(self._may_run(name, run) for name in units):
            return f"The {format_composition(units)} that arrives may not run it."
        duties = (new.duty(unit) for unit in new.plan.units.get(feeder.id, ()))
        later = [
            trip for duty in duties for trip in duty if trip.departure >= feeder.arrival and trip != feeder
        ]
        if next_trip := min(later, key=lambda trip: trip.departure, default=None):
            return f"Its units are taken off for {departure_name(new, next_trip.id)}."
        return f"Its units are parked here, as {self._weighed('running on', run)}."

    def _stock(self, run: Sequence[Trip]) -> str:
        """What the station has when the train is due to leave, and why that is not used."""
        first, at_hand, spare, returns = run[0], 0, 0, []
        for name in self._new.instance.type_by_name:
            if self._may_run(name, run):
                pool = first.origin, name
                changes = sorted(self._changes.get(pool, {}).items())
                level = self._new.plan.opening_stock.get(pool, 0)
                level += sum(change for time, change in changes if time <= first.departure)
                later = [(time, change) for time, change in changes if time > first.departure]
                at_hand += level
                spare += min(accumulate((change for _, change in later), initial=level))
                returns += [time for time, change in later if change > 0]
        place = station_name(self._new.instance, first.origin)
        if at_hand <= 0:
            until = f" until {format_time(min(returns))}" if returns else ""
            return f"No unit that may run it is in stock at {place}{until}."
        stock = f"{place} has {counted(at_hand, 'unit')} in stock that could run it"
        if spare > 0:
            return f"{stock}, but {self._weighed('running it', run)}."
        return f"{stock}, but later trains need that stock, and {self._weighed('changing them', run)}."

    def _weighed(self, alternative: str, run: Sequence[Trip]) -> str:
        """Only an optimal plan shows that there is no better way, and not whether cost or track bars it."""
        if self._result.status != "optimal":
            return "the search stopped before it found a better way"
        layouts = self._new.instance.layouts if self._result.mode == "full" else {}
        ends = run[0].origin, self._end_of_chain(run[-1]).destination
        if self._result.settings.reschedule.rules == "physical" and any(end in layouts for end in ends):
            return f"{alternative} does not fit the tracks, or costs more than this cancellation"
        return f"{alternative} costs more than this cancellation"

    def _may_run(self, unit_type: str, run: Sequence[Trip]) -> bool:
        """Alone, or in one of the allowed compositions if there is a list of them."""
        from ....composition.rules.catalogue import Limits  # It loads numpy, and few plans cancel anything.

        instance, limits = self._new.instance, Limits.of_run(run, self._result.settings)
        compositions = instance.allowed_compositions or [(unit_type,)]
        return any(unit_type in units and limits.admit(units, instance) for units in compositions)

    @cached_property
    def _changes(self) -> StockChanges:
        return stock_changes(self._new, usable_only=True)
