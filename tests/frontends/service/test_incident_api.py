"""Incidents over HTTP."""

import datetime as dt
from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import pytest
from attrs import asdict

pytest.importorskip("litestar")

from recouple.domain import Failure, parse_time
from recouple.engine import Incident, plan_day, verify
from recouple.engine.aims import AIMS
from recouple.frontends.report.actions.briefing import figures_of
from recouple.frontends.service.schemas import AimName
from recouple.instances import load_instance, save_result

from support.gtfs_feeds import imported
from support.running_service import BLOCKAGE, zipped


def test_a_failure_leaves_the_line_blocked_and_the_figures_are_the_librarys(service):
    opened = service.open_incident(by="Ada")
    assert (opened["name"], opened["plan_number"], opened["accepted"]) == (
        "Midford – Eastgate, blockage",
        0,
        None,
    )
    first = service.accept(opened)
    assert not first["is_pending"] and first["proposals"] == [] and first["entries"][0]["is_accepted"]
    units = service.http.get(f"/incidents/{opened['id']}/units", params={"now": "07:55"}).json()
    unit = next(place for place in units if place["train"] == "106")
    assert "on its way to Midford" in unit["text"]
    failure = {"unit": unit["unit"], "time": "07:55"}
    changed = service.step(first, "changes", now="07:55", add={"failure": [failure]})
    assert changed["accepted"] == first["accepted"]
    assert [entry["is_accepted"] for entry in changed["entries"]] == [True, False]
    second = service.accept(changed)

    demo = load_instance(service.data / "instances/demo/instance")
    own = Incident(demo, now="07:55", plan=service.result(first["accepted"]["id"]).plan)
    own.add(Failure(**failure))
    result = service.result(second["accepted"]["id"])
    assert result.objective == pytest.approx(own.propose().result.objective)
    assert result.plan.blocked == result.previous.blocked != frozenset()
    assert second["accepted"]["outcome"]["figures"] == asdict(figures_of(demo, result))
    assert [(line["kind"], line["by"]) for line in second["history"][:2]] == [("add", "Ada"), ("accept", "")]


def test_the_plan_in_force_is_counted_from_the_same_time(service):
    crowd = {"demand": [{"between": ["WH", "MID"], "start": "07:40", "end": "11:00", "factor": 3}]}
    first = service.accept(service.open_incident(add=BLOCKAGE | crowd))
    later = service.ended(service.step(first, "changes", now="09:30")["proposals"][0]["id"])["outcome"]
    assert later["figures"]["trains_changed"] == 0 and later["in_force"].items() <= later["figures"].items()
    assert (
        0 < later["in_force"]["people_standing"] < first["accepted"]["outcome"]["figures"]["people_standing"]
    )


def test_a_stopped_search_is_taken_up_again_and_is_no_worse_than_another_aims_plan(service):
    def proposed(aim, **limit):
        jobs = service.step(incident, "proposals", aims=[aim], **limit)["proposals"]
        return len(jobs), service.ended(jobs[-1]["id"])

    incident = service.open_incident(time_limit_s=0)
    count, stopped = proposed("balanced")
    assert (count, stopped["outcome"]["status"]) == (1, "feasible") and proposed("balanced")[0] == 1
    count, best = proposed("balanced", time_limit_s=100)
    assert (count, best["outcome"]["status"]) == (2, "optimal")
    assert best["outcome"]["objective"] < stopped["outcome"]["objective"]
    assert proposed("balanced", time_limit_s=100)[0] == 2

    hurried = proposed("fewest_cancellations")[1]
    assert hurried["outcome"]["objective"] == pytest.approx(best["outcome"]["objective"])
    assert (
        verify(load_instance(service.data / "instances/demo/instance"), service.result(hurried["id"])) == []
    )


def test_an_update_is_warned_of_what_it_lifts_and_a_proposal_is_not(service):
    incident = service.accept(service.open_incident())
    failure = {"failure": [{"unit": "IC4-003", "time": "07:40"}]}
    update = service.http.post(f"/jobs/{incident['accepted']['id']}/updates", json={"disruption": failure})
    assert "lifts the blockage" in service.ended(update.json()["id"])["outcome"]["notes"][0]
    lifted = service.accept(service.step(incident, "changes", end={"entry": 1}))
    assert lifted["entries"] == [] and lifted["accepted"]["outcome"]["figures"]["need_a_person"] == 0


def test_two_people_cannot_both_accept(service):
    incident = service.step(service.open_incident(), "proposals", aims=["balanced", "most_seats"])
    jobs = {job["request"]["aim"]: service.ended(job["id"])["id"] for job in incident["proposals"]}
    assert list(jobs) == ["balanced", "most_seats"] and get_args(AimName) == tuple(AIMS)
    assert "proposed, not in force" in service.http.get(f"/jobs/{jobs['balanced']}/report").text

    def accept(aim):
        return service.http.post(
            f"/incidents/{incident['id']}/accept", json={"proposal": jobs[aim], "by": aim}
        )

    with ThreadPoolExecutor(4) as pool:
        won, *lost = sorted(pool.map(accept, [*jobs, *jobs]), key=lambda response: response.status_code)
    winner = won.json()["accepted"]
    assert [response.status_code for response in lost] == [409] * 3
    assert f"{winner['request']['aim']} has accepted plan 1" in lost[0].json()["detail"]
    assert "not in force" not in service.http.get(f"/jobs/{winner['id']}/report").text
    assert service.http.delete(f"/jobs/{winner['id']}").status_code == 409
    assert service.http.delete(f"/incidents/{incident['id']}").status_code == 204
    assert not any((service.data / "jobs" / job).exists() for job in jobs.values())


def test_a_change_outdates_the_proposal_and_can_be_discarded(service):
    incident, other = service.open_incident(aim="most_seats"), service.open_incident(add=None)
    outdated = {"proposal": service.ended(incident["proposals"][0]["id"])["id"]}
    changed = service.step(incident, "changes", extend={"entry": 1, "until": None})
    assert changed["entries"][0]["value"] == {"blockage": [{"between": ["MID", "EG"], "start": "07:40"}]}
    assert changed["proposals"][0]["request"]["aim"] == "most_seats"
    for target, words in (incident, "has changed"), (other, "no proposal of"):
        response = service.http.post(f"/incidents/{target['id']}/accept", json=outdated)
        assert response.status_code == 409 and words in response.json()["detail"]
    discarded = service.step(incident, "discard")
    assert discarded["entries"] == discarded["proposals"] == []


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"extend": {"entry": 1, "until": "soon"}}, "until is 'soon'"),
        ({"extend": {"entry": 1}}, "until"),
        ({"end": {"entry": 2}}, "no entry 2"),
        ({"end": {"entry": 1}, "add": BLOCKAGE}, "both add and end"),
        ({"add": {"delay": [{"train": "9999", "minutes": 5}]}}, "the new delay entry: unknown train '9999'"),
        ({"add": "[[blockage"}, "disruption"),
        ({"now": ""}, "now is ''"),
        ({"aim": "speed"}, "speed"),
        ({"blockage": []}, "unknown field `blockage`"),
    ],
)
def test_a_bad_change_is_explained_and_not_stored(service, quiet, body, words):
    response = service.http.post(f"/incidents/{quiet['id']}/changes", json=body)
    assert response.status_code == 422 and words in response.json()["detail"]
    assert service.http.get(f"/incidents/{quiet['id']}").json() == quiet


@pytest.fixture(scope="module")
def quiet(service):
    return service.accept(service.open_incident())


def test_a_request_with_a_key_is_carried_out_once(service):
    def send(path, key, **body):
        return service.http.post(path, json=body, headers={"Idempotency-Key": key})

    with ThreadPoolExecutor(3) as pool:
        opened = list(
            pool.map(lambda _: send("/incidents", "a", instance="demo", now="07:40").json(), range(3))
        )
    assert opened[0] == opened[1] == opened[2]
    path = f"/incidents/{opened[0]['id']}"
    assert send(f"{path}/changes", "a", add=BLOCKAGE).status_code == 422
    first, again = (send(f"{path}/changes", "b", add=BLOCKAGE).json() for _ in range(2))
    assert first["revision"] == again["revision"] == 1
    proposal = service.ended(first["proposals"][0]["id"])["id"]
    assert [send(f"{path}/accept", "c", proposal=proposal).json()["plan_number"] for _ in range(2)] == [1, 1]
    assert len({send("/instances/demo/jobs", "d", disruption=BLOCKAGE).json()["id"] for _ in range(2)}) == 1


def test_a_realtime_message_is_a_change(service, quiet, tmp_path):
    realtime = pytest.importorskip("google.transit.gtfs_realtime_pb2")
    day = tmp_path / "day"
    imported(tmp_path, {"up,,101": "A 8:00, B 8:10", "down,,102": "B 8:30, A 8:40"}, {"out": day})
    save_result(plan_day(load_instance(day)), day / "plan")
    midnight = int(dt.datetime(2025, 11, 3, 23, tzinfo=dt.UTC).timestamp())
    closed = {"start": midnight + parse_time("08:20"), "end": midnight + parse_time("09:00")}
    alert = {"effect": "NO_SERVICE", "active_period": [closed], "informed_entity": [{"route_id": "R"}]}
    message = realtime.FeedMessage(
        header={"gtfs_realtime_version": "2.0", "timestamp": midnight + parse_time("07:30")},
        entity=[
            {"id": "1", "trip_update": {"trip": {"trip_id": "up"}, "delay": 300}},
            {"id": "2", "alert": alert},
        ],
    ).SerializeToString()

    path = (
        f"/incidents/{service.open_incident(service.upload(zipped(day)).json()['id'], '07:00', None)['id']}"
    )
    incident = service.accept(service.http.post(f"{path}/realtime", content=message).json())
    assert incident["now"] == "07:30" and [entry["from_feed"] for entry in incident["entries"]] == [True]
    assert len(service.result(incident["accepted"]["id"]).plan.late) == 1
    (suggestion,) = incident["suggestions"]
    confirmed = service.step(incident, "changes", add=suggestion["value"])
    assert confirmed["suggestions"] == [] and confirmed["entries"][1]["kind"] == "blockage"
    again = service.http.post(f"{path}/realtime", content=message).json()
    assert again["suggestions"] == [] and again["entries"] == confirmed["entries"]

    assert "not a GTFS-Realtime message" in service.http.post(f"{path}/realtime", content=b"no").text
    elsewhere = service.http.post(f"/incidents/{quiet['id']}/realtime", content=message)
    assert elsewhere.status_code == 422 and elsewhere.json()["detail"].startswith("Demo has no gtfs folder")
