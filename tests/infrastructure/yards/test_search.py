"""The search for one area, against worked answers and exhaustive search."""

import math

import pytest
from attrs import evolve

from recouple.infrastructure.yards import search
from recouple.infrastructure.yards.bound import least_effort
from recouple.infrastructure.yards.exact import park_exactly
from recouple.infrastructure.yards.greedy import park_greedily
from recouple.infrastructure.yards.hints import Hints
from recouple.infrastructure.yards.problem import (
    Access,
    Clash,
    ParkedUnit,
    Placing,
    Siding,
    YardDay,
    YardEffort,
    YardEvent,
)
from recouple.infrastructure.yards.search import park

from support.yard_cases import least_by_exhaustion, random_day, replay


def day_of(tracks, types, *steps, named=False):
    """A step is +n or -n for a unit, counted from 1, or a tuple of them for a train. Units are 100 m long."""
    accesses = tuple(Access(t, end) for t, track in enumerate(tracks) for end in range(track.ends))
    trains = [step if isinstance(step, tuple) else (step,) for step in steps]
    events = tuple(
        YardEvent(
            at, train[0] < 0, tuple(abs(n) - 1 for n in train), accesses, named, frozenset(range(len(tracks)))
        )
        for at, train in enumerate(trains)
    )
    units = tuple(ParkedUnit(name.upper(), 100, failed=name.islower()) for name in types)
    return YardDay(tracks=tuple(tracks), units=units, events=events, rows=((),) * len(tracks))


def parked(day, *steps):
    parking = park(day, *steps)
    replay(day, parking)
    return parking


def test_the_effort_is_the_least_of_exhaustive_search():
    efforts, ends = set(), set()
    for seed in (*range(60), 417, 588):
        day = random_day(seed, most_units=3 + (seed % 3 == 0), event_count=5)
        parking = parked(day)
        assert parking.least == parking.effort, seed
        assert least_effort(day) <= parking.effort == least_by_exhaustion(day, parking.effort), seed
        efforts.add(parking.effort)
        ends |= {track.ends for track in day.tracks if parking.effort.relocations}
    assert {(0, 0, 0), (0, 0, 1), (0, 0, 2), (0, 1, 0), (1, 0, 0)} <= efforts
    assert ends == {1, 2}


def test_first_in_first_out_needs_a_through_track():
    steps = (1, 2), -1, -2
    assert parked(day_of([Siding(200), Siding(100)], "AB", *steps)).effort == (0, 0, 1)
    assert parked(day_of([Siding(200, ends=2), Siding(100)], "AB", *steps)).effort == (0, 0, 0)
    assert parked(day_of([Siding(200)], "AB", *steps)).effort == (0, 1, 0)


def test_another_unit_leaves_only_if_that_saves_a_relocation():
    def leaving(tracks, *steps, named=False):
        parking = parked(day_of(tracks, "AA", *steps, named=named))
        return parking.handlings[-1].units, parking.effort.relocations

    tracks = [Siding(200), Siding(100)]
    assert leaving(tracks, 1, 2, -1) == ((0,), 0)
    assert leaving(tracks, (1, 2), -1) == ((1,), 0)
    assert leaving(tracks, (1, 2), -1, named=True) == ((0,), 1)


def test_a_failed_unit_blocks_nothing_even_if_the_other_never_leaves():
    parking = parked(day_of([Siding(200), Siding(200)], "Aa", 1, 2))
    assert parking.handlings[0].access.track != parking.handlings[1].access.track


def test_with_no_lengths_only_the_order_counts():
    day = day_of([Siding(math.inf)], "ABC", 1, 2, 3, -3, -2, -1)
    assert parked(day).effort == (0, 0, 0)
    assert parked(evolve(day, tracks=(Siding(250),))).effort == (0, 1, 0)


@pytest.mark.parametrize("seed", range(4))
def test_a_crowded_day_keeps_the_rules_within_few_steps(seed):
    day = random_day(seed, most_tracks=8, most_units=14, event_count=40)
    parking = parked(day, 300)
    assert parking.effort >= parking.least == least_effort(day)


def test_a_unit_gets_no_track_rather_than_shut_another_in():
    day = evolve(day_of([Siding(200)], "AB", 2, -1), rows=((0,),))
    assert parked(day).effort == (0, 1, 0)
    assert parked(evolve(day_of([Siding(200)], "AB", -1), rows=((0, 1),))).effort == (1, 0, 0)


def test_the_bound_counts_units_that_are_buried_out_of_order_or_too_long_together():
    tracks = [Siding(300), Siding(300)]
    assert least_effort(day_of(tracks, "AB", (1, 2), -1)).relocations == 1
    assert least_effort(day_of(tracks, "AB", 1, 2, (-2, -1))).relocations == 1
    assert least_effort(day_of(tracks, "ABCD", (1, 2), -1, 3, 4, (-4, -3))).relocations == 2
    opening = evolve(day_of([Siding(300), Siding(100)], "ABCD", (-1, -2), (-3, -4)), unplaced=(0, 1, 2, 3))
    assert least_effort(opening) == parked(opening).effort == (0, 0, 1)


def test_the_bound_counts_a_train_that_is_too_long_for_the_tracks_that_it_can_use():
    day = day_of([Siding(100), Siding(300)], "AAB", (1, 2, 3), (-3, -2, -1))
    day = evolve(day, events=(day.events[0], day.events[1]._replace(accesses=(Access(0),))))
    assert least_effort(day) == parked(day).effort == (0, 2, 0)


def test_one_pass_leaves_a_later_move_a_track_that_is_long_enough():
    day = day_of([Siding(100), Siding(100), Siding(200)], "ABB", 1, (2, 3))
    crossing = day.events[1]._replace(clashes=(Clash(Access(2), 0, Access(0)),))
    parking = park_greedily(evolve(day, events=(day.events[0], crossing)), Hints({})).parking
    assert [handling.access for handling in parking.handlings] == [Access(1), Access(2)]


def test_the_bound_holds_on_dead_ends():
    bounds = set()
    for seed in range(80):
        day = random_day(seed, most_units=4, ends=[1], rooms=(300, 450))
        least = least_effort(day)
        assert park_exactly(day, least, 10**6) == (None, True), seed
        bounds.add(least.relocations)
    assert {1, 2} <= bounds


def test_a_day_in_which_nothing_has_changed_is_not_searched_again(monkeypatch):
    day = day_of([Siding(200), Siding(200), Siding(200)], "AB", (1, 2), -1)
    usual = (Placing(0, 0), 2), (Placing(1, 1), 1)
    monkeypatch.delattr(search, "least_effort")
    arrival, departure = parked(evolve(day, usual=usual, usual_effort=YardEffort(relocations=1))).handlings
    assert (arrival.access.track, departure.shifts[0].to_track) == (2, 1)
