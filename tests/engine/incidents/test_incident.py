"""An incident in the library."""

import datetime as dt
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from recouple.domain import (
    Blockage,
    Cancellation,
    Delay,
    Disruption,
    Failure,
    ForbiddenMove,
    InputError,
    PinnedMove,
    Turn,
    parse_time,
)
from recouple.engine import (
    Incident,
    StaleProposalError,
    load_incident,
    plan_day,
    reschedule,
    save_incident,
    verify,
)
from recouple.engine.incidents.log import IncidentLog
from recouple.instances import load_instance, load_result, write_example

from support.gtfs_feeds import imported
from support.the_past import rewritten

BLOCKAGE = Blockage(between=["MID", "EG"], start="07:40", end="08:40")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return load_instance(write_example("demo", tmp_path_factory.mktemp("incidents") / "demo"))


@pytest.fixture
def incident(demo):
    opened = Incident(demo, now="07:40")
    opened.add(BLOCKAGE, by="Ada")
    return opened


def values(incident):
    return [entry.value for entry in incident.entries]


def test_a_change_carries_the_other_entries_over(demo, incident):
    first = incident.propose()
    assert incident.accepted is None
    incident.accept(first)
    failure = Failure(unit=first.result.plan.units["106-WH"][0], time="07:55")
    incident.add(failure, now="07:55")
    second = incident.propose()
    restated = Disruption(blockages=[BLOCKAGE], failures=[failure], now="07:55")
    assert second.result.objective == pytest.approx(reschedule(demo, restated, plan=first.result).objective)
    assert second.result.plan.blocked == first.result.plan.blocked
    assert second.result.previous == first.result.plan
    assert verify(demo, second.result) == []
    assert rewritten(demo, first.result.plan, second.result.plan) == []
    assert incident.accepted is first.result and incident.plan_number == 1


def test_a_blockage_is_reported_late_and_extended_after_its_end(demo):
    def accept():
        incident.accept(incident.propose())
        plans.append(incident.accepted.plan)
        assert verify(demo, incident.accepted) == [] and rewritten(demo, *plans[-2:]) == []
        return {demo.trip_by_id[trip] for trip in plans[-1].blocked - plans[-2].blocked}

    def leaving(start, end):
        on_the_line = (trip for trip in demo.trips if {trip.origin, trip.destination} == {"MID", "EG"})
        return {trip for trip in on_the_line if parse_time(start) <= trip.departure < parse_time(end)}

    incident, plans = Incident(demo, now="07:40"), [demo.plan]
    incident.add(Blockage(between=["MID", "EG"], start="07:30", end="08:00"))
    assert accept() >= leaving("07:30", "07:40") != set()
    incident.extend(1, until="09:00", now="08:15")
    assert accept() >= leaving("08:00", "08:15") != set()
    assert not [
        move for move in plans[-1].moves if move.checked and not move.settled and move.start < plans[-1].now
    ]


def test_only_an_update_that_restates_everything_is_warned_of_what_it_lifts(demo, incident):
    incident.accept(incident.propose())
    restated = reschedule(demo, Disruption(now="07:40"), plan=incident.accepted)
    assert any("lifts the blockage" in note for note in restated.notes)
    incident.end(1)
    heard = []
    proposed = incident.propose(on_plan=heard.append).result
    assert incident.entries == () and proposed.objective == pytest.approx(restated.objective)
    assert heard and not [note for result in (*heard, proposed) for note in result.notes if "lifts" in note]


def test_an_incident_that_starts_from_a_reschedule_keeps_its_entries(demo):
    earlier = reschedule(demo, Disruption(blockages=[BLOCKAGE]))
    incident = Incident(demo, now="07:55", plan=earlier)
    incident.add(Failure(unit="IC4-003", time="07:55"))
    assert [entry.number for entry in incident.entries] == [1, 2]
    assert incident.propose().result.plan.blocked == earlier.plan.blocked
    incident.discard()
    assert values(incident) == [BLOCKAGE]
    with pytest.raises(InputError, match="cannot go back"):
        Incident(demo, now="07:30", plan=earlier)


def test_of_two_who_accept_at_once_only_one_does(incident):
    def accept(name):
        try:
            return incident.accept(proposals[name], by=name)
        except StaleProposalError as refusal:
            return str(refusal)

    proposals = incident.compare(aims=["balanced", "Most seats"])
    with ThreadPoolExecutor(2) as pool:
        (refusal,) = filter(None, pool.map(accept, proposals))
    winner = incident.history[-1].by
    assert f"{winner} has accepted plan 1" in refusal
    assert incident.plan_number == 1 and incident.accepted is proposals[winner].result
    incident.advance("08:00")
    assert incident.propose().aim == winner


def test_a_proposal_that_misses_a_later_change_cannot_be_accepted(demo, incident):
    proposal = incident.propose()
    twin = Incident(demo, now="07:40")
    twin.add(BLOCKAGE, by="Ada")
    with pytest.raises(StaleProposalError, match="another incident"):
        twin.accept(proposal)
    incident.extend(1, until="09:00")
    with pytest.raises(StaleProposalError, match="has changed"):
        incident.accept(proposal)


def test_entries_are_extended_ended_and_lifted(incident):
    incident.add(Blockage(between=["midford", "Southwick"], start="09:00"))
    assert values(incident)[1] == Blockage(between=["MID", "SW"], start="09:00", end=None)
    incident.extend(2, until="10:00")
    incident.extend(1, until=None)
    assert [value.open_ended for value in values(incident)] == [True, False]
    incident.end(1, at="08:10")
    incident.end(2)
    assert values(incident) == [Blockage(between=["MID", "EG"], start="07:40", end="08:10")]
    assert [step.kind for step in incident.history] == ["add", "add", "extend", "extend", "end", "lift"]
    incident.discard()
    assert incident.entries == ()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda i: i.add(Blockage(between=["MID", "Eg2"], start="08:00")), "the new blockage entry: unknown"),
        (lambda i: i.add(Failure(unit="X-1", time="07:45"), now="07:45"), "the new failure entry: unknown"),
        (lambda i: i.extend(1, until="07:30"), "entry 1: it ends at 07:30"),
        (lambda i: i.extend(7, until="09:00"), "no entry 7; it has 1"),
        (lambda i: i.end(1, at="09:00"), "already ends at 08:40"),
    ],
)
def test_a_bad_change_changes_nothing(incident, change, words):
    before = incident.now, incident.entries, incident.history
    with pytest.raises(InputError, match=words):
        change(incident)
    assert (incident.now, incident.entries, incident.history) == before


def test_a_pinned_turn_lapses_when_its_train_is_taken_out(demo, incident):
    turn = next(c for c in incident.propose().result.plan.connections if c.short_turn)
    incident.add(Turn(arrival=turn.from_trip, departure=turn.to_trip))
    incident.add(Cancellation(trips=[turn.to_trip]))
    assert [type(value) for value in values(incident)] == [Blockage, Cancellation]
    assert incident.history[-1].kind == "lapse"


def test_a_pin_and_its_refusal_lift_each_other():
    move, turn = {"kind": "couple", "trip": "a"}, Turn(arrival="a", departure="b")
    no_turn, elsewhere = ForbiddenMove(kind="turn", trip="a", departure="b"), Turn(arrival="a", departure="c")
    log = IncidentLog(now=0).added([PinnedMove(**move), turn, ForbiddenMove(**move), no_turn, no_turn], "")
    assert [entry.value for entry in log.entries] == [ForbiddenMove(**move), no_turn]
    log = log.added([turn, elsewhere, PinnedMove(**move)], "")
    assert [entry.value for entry in log.entries] == [elsewhere, PinnedMove(**move)]


def test_the_clock_runs_past_midnight_and_not_back_past_an_accepted_plan():
    log = IncidentLog(now=parse_time("23:30")).added([Blockage(between=["A", "B"], start="23:30")], "")
    log = log.accepted(log.revision, "balanced", "").extended(1, parse_time("01:00"), "")
    assert log.entries[0].value.end == parse_time("25:00")
    assert log.extended(1, 0, "").entries[0].value.end == parse_time("24:00")
    assert log.at(parse_time("00:10")).at(parse_time("23:40")).now == parse_time("23:40")
    assert log.at(parse_time("00:10")).now == parse_time("24:10")
    with pytest.raises(InputError, match="cannot go back"):
        log.at(parse_time("23:29"))


@pytest.mark.parametrize("name", ["saved", "saved.zip"])
def test_an_incident_is_saved_and_goes_on(demo, incident, tmp_path, name):
    path = tmp_path / name
    assert load_incident(demo, save_incident(incident, path)).accepted is None
    incident.accept(incident.propose(aim="most_seats"))
    incident.extend(1, until=None, now="08:20")
    again = load_incident(demo, save_incident(incident, path))
    assert (again.now, again.entries, again.history) == (incident.now, incident.entries, incident.history)
    assert again.accepted.plan == incident.accepted.plan and verify(demo, load_result(path)) == []
    assert again.propose().result.settings == incident.accepted.settings


def test_a_damaged_file_is_named(demo, incident, tmp_path):
    file = save_incident(incident, tmp_path / "saved") / "incident.json"
    whole = json.loads(file.read_text())
    for damage, words in ({"format": 99}, "newer release"), ({"entries": [{}]}, "number is missing"):
        file.write_text(json.dumps(whole | damage))
        with pytest.raises(InputError, match=f"incident.json.*{words}"):
            load_incident(demo, file.parent)


def test_a_message_replaces_the_last_one_and_leaves_other_entries(tmp_path):
    realtime = pytest.importorskip("google.transit.gtfs_realtime_pb2")

    def late(trip, time):
        header = {"gtfs_realtime_version": "2.0", "timestamp": midnight + parse_time(time)}
        entity = {"id": "1", "trip_update": {"trip": {"trip_id": trip}, "delay": 300}}
        return realtime.FeedMessage(header=header, entity=[entity]).SerializeToString()

    midnight = int(dt.datetime(2025, 11, 3, 23, tzinfo=dt.UTC).timestamp())
    imported(
        tmp_path, {"up,,101": "A 8:00, B 8:10", "down,,102": "B 9:00, A 9:10"}, {"out": tmp_path / "day"}
    )
    day = load_instance(tmp_path / "day")
    incident = Incident(day, now="07:00", plan=plan_day(day).plan)
    incident.add(own := Blockage(between=["A", "B"], start="12:00", end="13:00"))
    incident.take_updates(tmp_path / "day", late("up", "07:30"))
    assert values(incident) == [own, Delay(train="101", minutes=5, start="08:00")]
    incident.take_updates(tmp_path / "day", late("down", "07:20"))
    assert values(incident) == [own, Delay(train="102", minutes=5, start="09:00")]
    assert incident.now == parse_time("07:30")
