"""The cuts that name turns which no plan has asked for, against trying every platform, route and time."""

from collections import Counter
from functools import cache
from itertools import combinations

import pytest
from attrs import evolve

from recouple.composition import CompositionModel
from recouple.domain.timetable import trips_of
from recouple.engine.api import prepared
from recouple.engine.checks.all_stations import BuiltInChecks
from recouple.infrastructure.station_check import StationCheck
from recouple.infrastructure.timing import clusters
from recouple.solvers import Solver

from support.exhaustive_physical import PhysicalSearch
from support.exhaustive_track import Visit
from support.small_stations import small_station

SEEDS = range(60)


class CrowdedStation:
    def __init__(self, seed):
        instance, disruption = small_station(seed, crowded=True)
        self.timetable = CompositionModel(prepared(instance, disruption, None, False, {})).timetable
        self._track = PhysicalSearch(evolve(instance, plan=self.timetable.previous), disruption).track
        self.calls = [
            move
            for move in self.timetable.possible_moves.values()
            if move.checked
            and trips_of(move) in self.timetable.new_calls
            and (move.kind == "turn" or not move.other_trip)
        ]
        """Its new turns, parkings and fetches."""

    def fits(self, moves):
        return self._track.fit(tuple(map(self._ways, moves)))

    def _ways(self, move):
        visit = Visit(*trips_of(move), True, move.length_m, "" if move.kind == "turn" else move.kind)
        return frozenset().union(*self._track.ways(visit).values())

    def judge(self, cut):
        """Asserts that no set that breaks the cut fits. Returns how many fail only by their last move."""
        assert set(cut.weights) == {1}
        breaking = list(sets_in_one_plan(cut.moves, cut.limit + 1))
        assert not any(map(self.fits, breaking)), cut
        return sum(all(map(self.fits, combinations(moves, cut.limit))) for moves in breaking)


crowded_station = cache(CrowdedStation)


def sets_in_one_plan(calls, size):
    for moves in combinations(calls, size):
        events = [event for move in moves for event in enumerate(trips_of(move)) if event[1]]
        if len(events) == len(set(events)):
            yield moves


def test_no_platform_limit_cuts_off_calls_that_fit():
    tight = Counter()
    for station in map(crowded_station, SEEDS):
        for cut in BuiltInChecks(station.timetable, Solver()).screen_platforms():
            tight[cut.limit] += bool(station.judge(cut))
    assert min(tight[0], tight[1], tight[2]) >= 10 and tight[3]


def test_no_cut_with_other_turns_cuts_off_calls_that_fit():
    tight = Counter()
    for station in map(crowded_station, SEEDS):
        checks = BuiltInChecks(station.timetable, Solver())
        calls = [move for move in station.calls if station.fits([move])]
        plans = [moves for size in (2, 3) for moves in list(sets_in_one_plan(calls, size))[::7][:12]]
        for cut in {cut for moves in plans for cut in checks.check_stations(moves) if cut.foreseen}:
            assert len(cut.moves) > cut.limit + 1
            tight[cut.limit] += station.judge(cut) > 1
    assert tight[1] >= 50 and tight[2]


def test_the_search_for_any_timing_finds_one_exactly_where_calls_fit(monkeypatch):
    monkeypatch.setattr(clusters, "_BRIEFLY", clusters.MAX_SEARCH_STEPS + 1)
    monkeypatch.setattr(clusters, "least_delay_milp", lambda *_: pytest.fail("the search gave up"))
    seen = Counter()
    for station in map(crowded_station, SEEDS):
        check = StationCheck(station.timetable, "M", Solver(), track=True, drivers=False)
        calls = [move for move in station.calls if station.fits([move])]
        for moves in (moves for size in (2, 3, 4) for moves in list(sets_in_one_plan(calls, size))[::7][:12]):
            seen[fits := station.fits(moves)] += 1
            assert check.fits_track(moves) == fits
    assert min(seen[True], seen[False]) >= 100
