"""Yard tracks in whole reschedules, against answers worked out by hand. Each result has passed `verify`."""

from itertools import pairwise

import pytest
from attrs import evolve

from recouple.domain import (
    Cancellation,
    Closure,
    Disruption,
    Failure,
    InputError,
    TrackStay,
    Verdict,
    YardPlace,
    format_time,
    parse_time,
)
from recouple.engine import reschedule, verify, yard_tracks
from recouple.infrastructure.yards import search
from recouple.infrastructure.yards.earlier import stays_by_visit
from recouple.infrastructure.yards.visits import Visit
from recouple.instances import load_disruption, load_instance, load_result, save_instance, save_result

from support.hub_cases import hub, run
from support.shared_data import DATA, needs_data
from support.small_railway import with_station
from support.terminus import random_updates, replay_dead_ends, solved, standing, terminus


def opens(track, unit, position=0):
    return TrackStay(station="M", track=track, unit=unit, position=position)


def place(track, *units):
    return YardPlace(station="M", track=track, units=units)


def alerts(result):
    return [(alert.kind, alert.unit) for alert in result.plan.alerts]


def test_trains_that_leave_in_the_order_they_came_get_a_track_each():
    result = solved(terminus({"1": 200, "2": 200}, "in 07:00 S", "in 07:30 T", "out 09:00 S", "out 10:00 T"))
    assert sorted(standing(result, "08:00").values()) == [["S-001"], ["T-001"]]
    assert not result.plan.relocations
    assert not result.notes


def test_the_last_in_leaves_first_and_takes_over_the_duty():
    instance = terminus({"1": 200}, "in 07:00 S", "in 07:30 S", "out 09:00 S", "out 10:00 S")
    units = solved(instance).plan.units
    assert (units["out0900"], units["out1000"]) == (units["in0730"], units["in0700"])
    roomy = solved(terminus({"1": 200, "2": 200}, "in 07:00 S", "in 07:30 S", "out 09:00 S", "out 10:00 S"))
    assert roomy.plan.units["out0900"] == roomy.plan.units["in0700"]


def test_a_trip_that_has_left_keeps_its_unit():
    instance = terminus({"1": 200, "2": 100}, "in 07:00 S+S", "out 09:00 S", "out 10:00 S")
    assert solved(instance, "08:00").plan.units["out0900"] == ("S-002",)
    late = solved(instance, "11:00").plan
    assert late.units["out0900"] == ("S-001",)
    assert [r.unit for r in late.relocations] == ["S-002"]


def test_a_train_that_must_leave_the_other_way_round_is_remade_by_relocations():
    tracks = {"1": 250, "2": 250}
    assert not solved(terminus(tracks, "in 07:00 S+L", "out 09:00 L+S")).plan.relocations
    result = solved(terminus(tracks, "in 07:00 S+L", "out 09:00 S+L"))
    first, second = result.plan.relocations
    assert (first.unit, second.unit, first.to_track) == ("L-001", "S-001", second.to_track)
    assert parse_time("07:00") < first.time < second.time < parse_time("08:50")


def test_a_through_track_lets_the_first_in_out_at_its_far_end():
    trains = "in 07:00 S", "in 07:30 T", "out 09:00 S", "out 10:00 T"
    assert len(alerts(solved(terminus({"1": 200}, *trains)))) == 1
    result = solved(terminus({"1": 200}, *trains, through="1"))
    assert not alerts(result)
    assert {end for stay in result.plan.track_stays for end in (stay.entered_by, stay.left_by)} == {
        "Y1",
        "Z1",
    }


def test_a_train_that_is_longer_than_every_track_is_parted():
    result = solved(terminus({"1": 150, "2": 200}, "in 07:00 S+S+L", "out 09:00 L+S+S"))
    assert standing(result, "08:00") == {"1": ["L-001"], "2": ["S-001", "S-002"]}
    assert not result.plan.relocations


def test_a_unit_that_no_track_can_take_needs_a_person():
    result = solved(terminus({"1": 160, "2": 160}, "in 07:00 S", "in 07:30 S", "in 08:00 S"))
    [(kind, unit)] = alerts(result)
    assert (kind, standing(result, "09:00")[""]) == ("no_track", [unit])
    assert (
        result.objective == solved(terminus({"1": 320}, "in 07:00 S", "in 07:30 S", "in 08:00 S")).objective
    )


def test_with_no_lengths_it_says_so_once_and_keeps_the_order():
    result = solved(terminus({"1": None, "2": None}, "in 07:00 S+L", "out 09:00 S+L", stock="TTTTT"))
    assert len(result.plan.relocations) == 2
    assert sum("have no length" in note for note in result.notes) == 1


def test_a_failed_unit_shuts_nothing_in():
    instance = terminus({"1": 200, "2": 200}, "in 07:00 S+T", "out 09:00 S")
    result = solved(instance, "06:55", failures=[Failure(time="06:55", unit="T-001")])
    assert sorted(standing(result, "08:00").values()) == [["S-001"], ["T-001"]]
    assert not result.plan.relocations


def test_a_failed_unit_is_not_relocated_even_if_it_is_in_the_way():
    instance = terminus({"1": 200, "2": 200}, "out 09:00 S", stock="ST")
    stays = opens("1", "S-001", 1), opens("1", "T-001", 2)
    assert [r.unit for r in solved(instance, stays=stays).plan.relocations] == ["T-001"]
    result = solved(instance, stays=stays, failures=[Failure(time="06:00", unit="T-001")])
    assert (alerts(result), result.plan.relocations) == ([("stuck", "S-001")], ())


def test_a_closed_track_takes_no_units_and_lets_none_go():
    instance = terminus({"1": 300, "2": 100}, "in 07:00 T", "out 09:00 S", stock="SS")
    stays = opens("1", "S-001"), opens("2", "S-002")

    def closed(yard, start):
        return solved(
            instance, stays=stays, closures=[Closure(station="M", yard=yard, start=start, end="12:00")]
        )

    result = closed("1", "06:00")
    assert result.plan.units["out0900"] == ("S-002",)
    assert standing(result, "11:00") == {"1": ["S-001"], "": ["T-001"]}
    # On the other track T-001 would shut in the only unit that can leave.
    assert alerts(closed("2", "06:00")) == [("no_track", "T-001")]


def test_a_unit_is_taken_off_a_track_before_it_closes():
    instance = terminus({"1": 100, "2": 100}, "out 09:00 S", stock="S")
    closure = Closure(station="M", yard="1", start="07:00", end="12:00")
    [relocation] = solved(instance, stays=[opens("1", "S-001")], closures=[closure]).plan.relocations
    assert parse_time("06:00") < relocation.time < closure.start
    at_once = solved(instance, "07:00", stays=[opens("1", "S-001")], closures=[closure])
    assert alerts(at_once) == [("stuck", "S-001")]


CHECKED = {"station.check_turns": True}


def closure_of(switch, start, end):
    return Closure(station="M", switch=switch, start=start, end=end)


def test_a_checked_move_is_routed_to_its_track_if_the_way_is_free():
    trains = "in 07:00 S", "in 07:30 T", "out 09:00 S", "out 10:00 T"
    instance = terminus({"1": 200, "2": 200}, *trains, settings=CHECKED)
    result = solved(instance, closures=[closure_of("Y2", "11:00", "12:00")])
    moves = {move.trip: move for move in result.plan.moves if move.station == "M"}
    assert {move.status for move in moves.values()} == {"scheduled"}
    assert moves["in0700"].yard == moves["out0900"].yard != moves["in0730"].yard == moves["out1000"].yard
    assert all(move.route == ("E", f"Y{move.yard}") for move in moves.values())
    assert not result.plan.relocations
    shut = solved(instance, closures=[closure_of("Y2", "06:30", "08:00"), closure_of("Y2", "11:00", "12:00")])
    assert {m.yard for m in shut.plan.moves if m.station == "M" and m.kind == "uncouple"} == {"1"}
    assert len(shut.plan.relocations) == 1


@pytest.mark.parametrize(("short", "long"), ["12", "21"])
def test_two_checked_moves_that_cannot_share_a_track_swap_their_routes(short, long):
    settings = {**CHECKED, "station.point_time_min": 1, "station.headway_min": 3}
    instance = terminus({short: 100, long: 200}, "in 08:00 S", "out 08:15 T+T", stock="TT", settings=settings)
    result = solved(instance, closures=[closure_of("Y2", "11:00", "12:00")])
    routes = {move.trip: move.yard for move in result.plan.moves if move.status == "scheduled"}
    assert (routes, alerts(result)) == ({"in0800": short, "out0815": long}, [])


def test_units_are_spread_over_areas_unless_a_host_has_judged_them():
    instance = terminus({"1": 160, "2": 160, "8": 900, "9": 900}, "out 09:00 S", stock="SSS", west="89")
    assert not alerts(solved(instance))
    seen = []

    def host(moves):
        seen[:] = [move.area for move in moves if move.station == "M"]
        return Verdict()

    result = reschedule(instance, Disruption(now="06:00"), checks=[host])
    assert [move.area for move in result.plan.moves if move.station == "M"] == seen


def test_an_update_keeps_every_place_that_is_taken():
    trains = "in 07:00 S", "in 07:30 T", "in 08:30 S", "out 09:00 S", "out 10:00 T"
    instance = terminus({"1": 200, "2": 200, "3": 200}, *trains)
    first = solved(instance)
    track = next(stay.track for stay in first.plan.track_stays if stay.arrival_trip == "in0830")
    assert solved(instance, "08:00", plan=first.plan).plan.track_stays == first.plan.track_stays
    closure = Closure(station="M", yard=track, start="08:00", end="08:45")
    update = solved(instance, "08:00", plan=first.plan, closures=[closure])
    assert standing(update, "08:10") == standing(first, "08:10")
    assert next(stay.track for stay in update.plan.track_stays if stay.arrival_trip == "in0830") != track


@pytest.mark.parametrize("is_update", [False, True])
def test_a_dispatcher_says_where_units_really_stand(is_update):
    instance = terminus({"1": 200, "2": 200}, "in 07:00 S", "in 07:30 T", "out 09:00 S", "out 10:00 T")
    plan = solved(instance).plan if is_update else None
    result = solved(instance, "08:00", plan=plan, places=[place("2", "S-001", "T-001")])
    assert standing(result, "08:00") == {"2": ["S-001", "T-001"]}
    assert [(r.unit, r.from_track) for r in result.plan.relocations] == [("T-001", "2")]
    later = solved(instance, "09:30", plan=result.plan, places=[place("2", "S-001", "T-001")])
    assert later.plan.track_stays == result.plan.track_stays


@pytest.mark.parametrize("is_update", [False, True])
@pytest.mark.parametrize("track", "19")
def test_a_place_may_be_in_any_area(is_update, track):
    instance = terminus({"1": 300, "9": 300}, "in 07:00 T", "out 09:00 T+S", stock="S", west="9")
    plan = solved(instance).plan if is_update else None
    result = solved(instance, "08:00", plan=plan, places=[place(track, "S-001", "T-001")])
    assert standing(result, "08:00") == {track: ["S-001", "T-001"]}
    assert {move.area for move in result.plan.moves if move.station == "M"} == {track}
    assert not result.plan.transfers


def test_a_unit_that_is_not_where_the_plan_had_it_must_be_found():
    instance = terminus({"1": 200, "2": 200}, "in 07:00 S")
    first = solved(instance)
    [track] = standing(first, "08:00")
    lost = solved(instance, "08:00", plan=first.plan, places=[place(track)])
    assert alerts(lost) == [("no_track", "S-001")]
    assert not alerts(solved(instance, "08:10", plan=lost.plan, places=[place("2", "S-001")]))


def test_a_second_try_at_one_moment_keeps_its_places_and_ignores_older_ones():
    instance = terminus({"1": 200, "2": 200}, "in 07:00 S", "in 07:30 T", "out 09:00 S", "out 10:00 T")
    older = [place("2", "T-001", "S-001")]
    result = solved(instance, "08:00", plan=solved(instance).plan, places=older)
    for _ in range(2):
        result = solved(instance, "09:30", plan=result.plan, places=[*older, place("1", "T-001")])
        assert standing(result, "09:30") == {"1": ["T-001"]}


def test_a_second_try_does_not_miss_a_unit_whose_place_was_only_a_guess():
    instance = terminus({"1": 200, "2": 200}, "in 07:00 S")
    places = [place(*standing(solved(instance), "08:00"))]
    first = solved(instance, "08:00", places=places)
    again = solved(instance, "08:00", plan=first.plan, places=places)
    assert (standing(again, "08:00"), alerts(again)) == (standing(first, "08:00"), [])


def test_a_stay_that_ends_as_it_begins_comes_before_the_transfer_of_that_second():
    opening = TrackStay(station="M", area="9", track="9", unit="S-001", end=60)
    reported = evolve(opening, start=60, reported=True)
    transferred = evolve(opening, area="1", track="1", start=60, end=None)
    visit = Visit("S-001", "S", 100, "9")
    assert stays_by_visit([visit], [opening, transferred, reported]) == {visit: [opening, reported]}


def test_a_place_settles_an_uncoupling_that_was_a_conflict():
    instance = terminus({"1": 200, "9": 200}, "in 07:00 S", west="9", settings=CHECKED)
    closures = [closure_of("Y1", "06:30", "07:10"), closure_of("Y9", "06:30", "08:00")]
    first = solved(instance, "06:55", closures=[closure_of("Y1", "06:30", "08:00"), closures[1]])
    assert [move.status for move in first.plan.moves if move.station == "M"] == ["conflict"]
    for track in "19":
        update = solved(instance, "07:02", plan=first.plan, closures=closures, places=[place(track, "S-001")])
        assert standing(update, "07:30") == {track: ["S-001"]}
        assert [move.status for move in update.plan.moves if move.station == "M"] == ["assumed"]


@pytest.mark.parametrize("fault", [lambda *_: 1 / 0, lambda *_: {}], ids=["raises", "forgets the units"])
def test_a_fault_in_giving_out_tracks_does_not_lose_the_plan(fault, monkeypatch, tmp_path):
    instance = terminus({"1": 200}, "in 07:00 S", "out 09:00 S")
    with monkeypatch.context() as patch, pytest.warns(RuntimeWarning, match="no yard tracks"):
        patch.setattr(yard_tracks, "park_station", fault)
        result = load_result(save_result(solved(instance), tmp_path / "result"))
    assert (alerts(result), verify(instance, result)) == ([("no_track", "")], [])
    assert verify(instance, evolve(result, plan=evolve(result.plan, alerts=())))
    update = solved(instance, "08:00", plan=result.plan)
    assert (standing(update, "08:00"), alerts(update)) == ({"1": ["S-001"]}, [])


def test_a_bare_plan_gives_opening_places_in_its_folder(tmp_path):
    instance = terminus({"1": 300, "2": 100, "9": 300}, "out 09:00 S", stock="SST", west="9")
    folder = save_instance(instance, tmp_path / "day")
    rows = "station,track,unit,position\nM,1,T-001,2\nM,1,S-002,1\nM,9,S-001,1\n"
    (folder / "plan" / "yard_tracks.csv").write_text(rows)
    instance = load_instance(folder)
    result = reschedule(instance, Disruption(now="10:00"))
    assert standing(result, "06:00") == {"1": ["S-002", "T-001"], "9": ["S-001"]}
    stored = load_result(save_result(result, tmp_path / "result"))
    assert stored.plan.track_stays == result.plan.track_stays
    assert verify(instance, stored) == []


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"stays": [opens("1", "S-01")]}, "yard_tracks.csv: unknown unit 'S-01'; did you mean 'S-001'"),
        ({"stays": [opens("7", "S-001")]}, "M has no yard track '7'; its platforms reach 1, 2"),
        ({"stays": [opens("1", "T-001")]}, "opens the day at A, not at M"),
        ({"stays": [opens("1", "S-001"), opens("2", "S-001")]}, "has 2 places when the day opens"),
        (
            {"stays": [opens("1", "S-001"), opens("1", "L-001")]},
            "is 200 m long, but holds 250 m when the day",
        ),
        ({"places": [place("1", "X")]}, r"\[\[place\]\] 1: unknown unit 'X'"),
        ({"places": [place("1"), place("7")]}, r"\[\[place\]\] 2: M has no yard track '7'"),
        ({"places": [place("1", "S-001", "L-001")]}, "holds 250 m at now"),
        ({"places": [place("1", "S-001"), place("2", "S-001")]}, "already has a place"),
        ({"places": [place("1", "T-001")]}, "the plan in force has it in train in0700"),
        ({"places": [YardPlace(station="A", track="1", units=[])]}, "has no layout"),
    ],
)
def test_a_place_that_cannot_be_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        solved(terminus({"1": 200, "2": 200}, "in 07:00 T", stock="SL"), "06:55", **given)


@pytest.mark.parametrize("seed", range(6))
def test_a_chain_of_updates_keeps_what_stood_before_each(seed):
    _, results = random_updates(seed)
    for before, after in pairwise(results):
        clock = format_time(after.plan.now - 60)
        assert standing(after, clock) == standing(before, clock)


def test_an_update_with_no_news_searches_nothing_and_keeps_the_relocations(monkeypatch):
    instance = terminus({"1": 250, "2": 250, "3": 250}, "in 07:00 S+L", "out 09:00 S+L")
    first = solved(instance)
    monkeypatch.delattr(search, "least_effort")
    update = solved(instance, "06:30", plan=first.plan)
    assert (update.plan.track_stays, update.notes) == (first.plan.track_stays, ())
    assert len(update.plan.relocations) == 2


def test_an_update_drops_a_relocation_that_a_lifted_closure_no_longer_needs():
    instance = terminus({"1": 200, "2": 200}, "in 07:00 S", "in 07:30 T", "out 09:00 S", "out 10:00 T")
    first = solved(instance, closures=[Closure(station="M", yard="2", start="06:00", end="08:00")])
    assert len(first.plan.relocations) == 1
    assert not solved(instance, "06:30", plan=first.plan).plan.relocations


@needs_data
def test_the_three_hubs_of_a_real_day_have_no_track_overfull_and_no_unit_passing():
    instance = load_instance(folder := DATA / "ns-hubs")
    plan = reschedule(instance, load_disruption(folder / "disruptions" / "ehv-wt.toml")).plan
    replay_dead_ends(instance, plan)
    assert {stay.station for stay in plan.track_stays} == {"Ehv", "Rtd", "Ut"}
    assert all(stay.track for stay in plan.track_stays)


@pytest.mark.parametrize("update", ["08:10", "08:15", "08:21", "08:30"])
def test_a_spare_that_is_fetched_first_makes_room_for_the_unit_that_it_replaces(update):
    instance = with_station(
        hub(list(run("101", "AMB", "08:20", "1")), spare=1, yards="9"), "M", shunting="stops"
    )
    disruption = Disruption(failures=[Failure(trip="101-A", time="08:05")])
    first = reschedule(instance, disruption)
    later = reschedule(instance, disruption, plan=first, now=update)
    assert alerts(first) == alerts(later) == []
    assert standing(first, "08:30") == standing(later, "08:30") == {"9": list(first.plan.units["101-A"])}


def test_relocations_are_over_before_the_checked_move_that_needs_them_starts():
    instance = terminus({"1": 250, "2": 250}, "in 08:30 S+L", "out 08:52 S+L", settings=CHECKED)
    plan = solved(instance, closures=[closure_of("Y2", "11:00", "12:00")]).plan
    parking, fetch = sorted((m for m in plan.moves if m.station == "M"), key=lambda move: move.time)
    first, second = plan.relocations
    assert parking.end < first.time < second.time < fetch.start


def test_a_unit_that_did_not_leave_after_all_has_no_track_if_another_has_taken_its_room():
    instance = terminus({"1": 100}, "out 09:00 S", "in 09:05 T", stock="S")
    stopped = Cancellation(trips="out0900", overdue=True)
    update = solved(instance, "09:10", plan=solved(instance).plan, cancellations=[stopped])
    assert standing(update, "09:10") == {"1": ["T-001"], "": ["S-001"]}
    assert ("no_track", "S-001") in alerts(update)
