"""Results with one fault on their yard tracks each, which `verify` must name."""

import re
from functools import cache

import pytest
from attrs import evolve

from recouple.domain import Closure, Failure, YardPlace
from recouple.engine import verify

from support.terminus import solved, terminus

TRACKS = {"1": 250, "2": 250}
FIRST_IN_FIRST_OUT = "in 07:00 S", "in 07:30 T", "out 09:00 S", "out 10:00 T"


@cache
def case(name):
    """The instance, and a sound result."""
    if name == "updated":
        instance, first = case("apart")
        return instance, solved(instance, "08:00", plan=first.plan)
    instance = {
        "apart": terminus(TRACKS, *FIRST_IN_FIRST_OUT),
        "checked": terminus(TRACKS, *FIRST_IN_FIRST_OUT, settings={"station.check_turns": True}),
        "long": terminus(TRACKS, "in 07:00 L", "in 07:30 L", "in 08:00 L"),
        "pair": terminus(TRACKS, "in 07:00 S+L", "out 09:00 L+S"),
        "remade": terminus(TRACKS, "in 07:00 S+L", "out 09:00 S+L"),
    }[name]
    closure = Closure(station="M", switch="Y2", start="11:00", end="12:00")
    return instance, solved(instance, closures=[closure] if name == "checked" else [])


def stays(change):
    return lambda plan: evolve(plan, track_stays=tuple(map(change, plan.track_stays)))


def on(stay, track, **changes):
    left_by = stay.left_by and f"Y{track}"
    return evolve(stay, track=track, entered_by=f"Y{track}", left_by=left_by, **changes)


def on_other_track(stay):
    return on(stay, {"1": "2", "2": "1"}[stay.track])


def entering(**entries):
    return lambda plan: evolve(plan, disruption=evolve(plan.disruption, **entries))


def without(field):
    return lambda plan: evolve(plan, **{field: ()})


FAULTS = [
    ("apart", stays(lambda s: on(s, "1", position=1 + (s.type == "T"))), "yard-order", "have to pass T-001"),
    ("apart", stays(lambda s: evolve(s, position=2)), "yard-order", "cannot have position 2"),
    ("apart", stays(lambda s: evolve(s, left_by=f"Z{s.track}")), "yard-order", "which no route reaches"),
    (
        "pair",
        stays(lambda s: evolve(s, position=3 - s.position)),
        "yard-order",
        "order of their train",
    ),
    ("pair", stays(lambda s: on(s, str(s.position), position=1)), "yard-order", "do not stand together"),
    ("long", stays(lambda s: on(s, "1") if s.track else s), "yard-length", "holds 300 m .* 250 m long"),
    ("long", without("alerts"), "yard-place", "has no track .* and no alert"),
    ("apart", without("track_stays"), "yard-place", "S-001 comes into area 1 .* at no time"),
    (
        "apart",
        stays(lambda s: evolve(s, end=s.end + 60)),
        "yard-place",
        "by its stays at 09:01",
    ),
    ("apart", stays(lambda s: evolve(s, unit="X")), "yard-place", "unknown unit"),
    ("apart", stays(lambda s: evolve(s, track="7")), "yard-place", "no yard track there"),
    (
        "apart",
        entering(places=[YardPlace(station="M", track="1", units="L-001")]),
        "yard-place",
        "is said",
    ),
    ("checked", stays(on_other_track), "yard-route", "has a route to track"),
    ("remade", without("relocations"), "relocation", "is not listed"),
    ("remade", entering(failures=[Failure(time="06:00", unit="S-001")]), "relocation", "has failed"),
    (
        "apart",
        entering(closures=[Closure(station="M", yard="1", start="06:00", end="08:00")]),
        "closure",
        "comes while the track is closed",
    ),
    ("updated", stays(on_other_track), "past", "S-001 stood on track"),
]


@pytest.mark.parametrize(("name", "spoil", "rule", "message"), FAULTS, ids=[fault[-1] for fault in FAULTS])
def test_a_fault_is_named(name, spoil, rule, message):
    instance, result = case(name)
    violations = verify(instance, evolve(result, plan=spoil(result.plan)))
    assert any(found.rule == rule and re.search(message, found.message) for found in violations), violations


def test_other_tracks_that_keep_the_rules_pass():
    instance, result = case("apart")
    assert verify(instance, evolve(result, plan=stays(on_other_track)(result.plan))) == []
