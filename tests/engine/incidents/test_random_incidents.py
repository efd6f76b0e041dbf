"""Seeded incidents on the demo: whatever the news, each plan verifies and leaves the past alone."""

import random

import pytest

from recouple.domain import Blockage, Delay, Failure, ForbiddenMove, InputError
from recouple.engine import Incident, verify
from recouple.engine.aims import AIMS
from recouple.frontends.report.actions.briefing import list_actions
from recouple.instances import load_instance, write_example

from support.the_past import rewritten


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return load_instance(write_example("demo", tmp_path_factory.mktemp("random") / "demo"))


def bring_news(draw, instance, incident, plan):
    now = incident.now
    blockages = [entry.number for entry in incident.entries if isinstance(entry.value, Blockage)]
    match draw.choice(["block", "extend", "end", "refuse", "fail", "delay"]) if blockages else "block":
        case "block":
            section, start = draw.choice(instance.sections), now - draw.choice([0, 600, 1200])
            end = draw.choice([None, start + 1800])
            incident.add(Blockage(between=[section.origin, section.destination], start=start, end=end))
        case "extend":
            incident.extend(draw.choice(blockages), until=now + 1800)
        case "end":
            incident.end(draw.choice(blockages))
        case "refuse":
            move = draw.choice([move for move in plan.moves if move.time > now])
            incident.add(ForbiddenMove(kind=move.kind, trip=move.trip))
        case "fail":
            incident.add(Failure(unit=draw.choice(sorted(plan.unit_homes)), time=now))
        case "delay":
            trip = draw.choice([trip for trip in instance.trips if now < trip.departure < now + 3600])
            incident.add(Delay(train=trip.train, minutes=8, start=now))


@pytest.mark.parametrize("seed", range(4))
def test_no_plan_of_an_incident_rewrites_the_past_or_asks_for_work_in_it(demo, seed):
    draw = random.Random(seed)
    incident, plan = Incident(demo, now=draw.randrange(7 * 60, 8 * 60) * 60), demo.plan
    for _ in range(6):
        incident.advance(incident.now + draw.choice([0, 300, 1200]))
        try:
            bring_news(draw, demo, incident, plan)
        except InputError as refusal:
            assert "too late to forbid" in str(refusal) or "already ends" in str(refusal)
        incident.accept(incident.propose(aim=draw.choice(list(AIMS)), threads=1))
        result = incident.accepted
        assert verify(demo, result) == [] and rewritten(demo, plan, result.plan) == []
        work = [a for a in list_actions(demo, result) if a.is_new and (a.check or a.kind == "delay")]
        assert [action for action in work if action.time < incident.now] == []
        plan = result.plan
