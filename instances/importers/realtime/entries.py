"""The reports on the feed's trips as cancellations and delays of the instance's trains."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

from ....domain import Cancellation, Delay, Instance, Trip
from ....domain.clock import seconds
from ....domain.instance import legs_of, trains_of
from ..gtfs.reference import LegEvent, Reference, ReferencedTrain
from ..gtfs.stops import name_of
from ..notes import Notes
from .overdue import Past
from .reports import TripReport

# A train that goes on in the same direction within this time is the same one to its passengers.
_RUNNING_ON_S = 15 * 60

Reports = Mapping[ReferencedTrain, TripReport]


def cut_legs(instance: Instance, reference: Reference, reports: Reports, notes: Notes) -> set[str]:
    """The legs that do not run. Where portions are coupled, none of them may."""
    by_run: dict[tuple[str, ...], frozenset[str]] = {}
    for train, report in reports.items():
        # A feed may cancel one copy of a train, and run another.
        by_run[train.legs] = by_run.get(train.legs, report.cut) & report.cut
    cut = {leg for legs in by_run.values() for leg in legs}
    for train in reference.trains if cut else ():
        cut.difference_update(set(train.legs) - by_run.get(train.legs, frozenset()))
    if unknown := sorted(cut - legs_of(instance).keys()):
        notes.add("Cancelled legs that are no longer in the instance were left out", *unknown)
    return cut.difference(unknown)


def event_delays(
    instance: Instance, reference: Reference, reports: Reports, cut: Collection[str], now: int, notes: Notes
) -> dict[LegEvent, int]:
    """The seconds that events are late. One with no report is as late as the train that it goes on from."""
    late_s: dict[LegEvent, int] = {}
    for report in reports.values():
        for event, delay_s in report.late_s.items():
            late_s[event] = max(delay_s, late_s.get(event, 0))
    if not any(late_s.values()):
        return late_s
    reported = set(late_s)
    feeders: dict[str, list[tuple[Trip, int]]] = {}
    for before, after, slack_s in _running_on(instance, reference):
        feeders.setdefault(after.id, []).append((before, slack_s))
    for leg in sorted(
        (leg for run in trains_of(instance).values() for leg in run), key=lambda t: t.departure
    ):
        if leg.id in cut:
            continue
        for before, slack_s in feeders.get(leg.id, ()):
            arrival_s, own_s = late_s.get((before.id, "arrival"), 0), late_s.get((leg.id, "departure"), 0)
            if arrival_s - slack_s <= own_s or before.id in cut:
                continue
            if (leg.id, "departure") not in reported:
                late_s[leg.id, "departure"] = arrival_s - slack_s
                if before.train != leg.train:
                    notes.add("Trains with no update wait for the late one that they go on from", leg.train)
            elif before.train != leg.train and now <= before.arrival + arrival_s <= leg.departure + own_s:
                # The feed has it leave after its units arrive, but so soon that the connection would break.
                late_s[leg.id, "departure"] = arrival_s - slack_s
                notes.add("Trains leave a little later than reported, to go on from a late one", leg.train)
        if (leg.id, "departure") in late_s:
            late_s.setdefault((leg.id, "arrival"), late_s[leg.id, "departure"])
    return late_s


def _running_on(instance: Instance, reference: Reference) -> Iterator[tuple[Trip, Trip, int]]:
    """Legs that are one train to a passenger, and the seconds of delay that the stop between takes up."""
    legs, trains = legs_of(instance), trains_of(instance)
    runs = [
        *trains.values(),
        *([legs[leg] for leg in train.legs if leg in legs] for train in reference.trains),
    ]
    for run in runs:
        yield from ((before, after, 0) for before, after in pairwise(run))
    for connection in instance.connections:
        before, after = legs[connection.from_trip], legs[connection.to_trip]
        is_ring = trains[before.train][0].origin == before.destination
        if (
            not connection.reverses
            and not is_ring
            and (stop_s := after.departure - before.arrival) <= _RUNNING_ON_S
        ):
            yield before, after, max(0, stop_s - seconds(instance.settings.turning.shortest_min))


def delay_entries(
    instance: Instance, late_s: Mapping[LegEvent, int], overdue: Collection[str]
) -> list[Delay]:
    """An entry wherever a train's delay changes. `overdue` has the names of trains."""
    legs = legs_of(instance)
    delays: list[Delay] = []
    for train in dict.fromkeys(legs[leg].train for leg, _ in late_s if leg in legs):
        by_time: dict[int, int] = {}
        for leg in trains_of(instance)[train]:
            times: dict[LegEvent, int] = {
                (leg.id, "departure"): leg.departure,
                (leg.id, "arrival"): leg.arrival,
            }
            for event, planned in times.items():
                if event in late_s:
                    by_time[planned] = max(late_s[event], by_time.get(planned, 0))
        current_s = 0
        for planned, delay_s in by_time.items():
            if delay_s != current_s:
                minutes = round(delay_s / 60, 3)
                delays.append(Delay(train=train, minutes=minutes, start=planned, overdue=train in overdue))
                current_s = delay_s
    return delays


def cancellation_entries(
    instance: Instance, cut: Collection[str], late_s: Mapping[LegEvent, int], past: Past, notes: Notes
) -> list[Cancellation]:
    """First the whole trains that have yet to leave, in one entry, and then the others, train by train."""
    whole: list[str] = []
    others: list[Cancellation] = []
    for train in sorted({legs_of(instance)[leg].train for leg in cut}):
        run = trains_of(instance)[train]
        gone = [leg for leg in run if leg.id in cut]
        due = [leg for leg in gone if leg.departure < past.now]
        has_run = past.must_have_run(due, cut, late_s)
        if has_run:
            notes.add(
                "Legs cancelled before now were taken to have run, since an earlier result has them running "
                "or their units have gone on since; set now earlier to take them in",
                *(leg.id for leg in due if past.has_left(leg, late_s)),
            )
            due = [leg for leg in due if not past.has_left(leg, late_s)]
        if len(gone) < len(run):
            _note_ends(instance, run, cut, notes)
            others += _of_trips([leg for leg in gone if leg.departure >= past.now], overdue=False)
            others += _of_trips(due, overdue=True)
        elif due and not has_run:
            others.append(Cancellation(trains=train, overdue=True))
        else:
            whole.append(train)
    return [Cancellation(trains=whole), *others] if whole else others


def _note_ends(instance: Instance, run: Sequence[Trip], cut: Collection[str], notes: Notes) -> None:
    for before, after in pairwise(run):
        station = instance.station_by_code[after.origin]
        if (before.id in cut) != (after.id in cut) and not station.turning:
            notes.add(
                "Trains end or start where stations.csv has turning = no, so under the physical rules they "
                "lose more legs; set it to yes if they can turn there",
                name_of(station),
            )


def _of_trips(legs: Sequence[Trip], *, overdue: bool) -> list[Cancellation]:
    return [Cancellation(trips=[leg.id for leg in legs], overdue=overdue)] if legs else []
