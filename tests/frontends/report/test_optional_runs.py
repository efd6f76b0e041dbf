"""An optional trip is shown as an empty run, and never as a cancellation or a passenger train."""

from attrs import evolve

from recouple.domain import Cancellation, Disruption, Failure
from recouple.engine import plan_day, reschedule
from recouple.frontends.report import render_report
from recouple.frontends.report.actions.briefing import Briefing

from support.fleet_rules import railway_with_empty_runs

DAY = railway_with_empty_runs()


def said(briefing, *kinds):
    return [(action.kind, action.train, action.text) for action in briefing.actions if action.kind in kinds]


def test_a_day_plan_counts_the_runs_that_it_uses():
    result = plan_day(DAY)
    figures, page = Briefing(DAY, result).figures, render_report(DAY, result)
    assert figures.trains_cancelled == 0 and "1 of 3" in page and "empty runs used" in page
    assert "cancelled" not in page.partition("</style>")[2].replace("cancelled_trip", "")


def test_a_run_that_is_taken_up_or_dropped_is_no_change_to_a_train():
    failure = Failure(trip="101-A", time="08:05")
    result = reschedule(DAY, Disruption(failures=[failure]), plan=plan_day(DAY))
    briefing = Briefing(DAY, result)
    assert said(briefing, "empty run", "drop run", "cancel", "change", "resume") == [
        ("empty run", "late", "Run empty to B (08:40) as U, for 102, the 09:00 to A.")
    ]
    assert (briefing.figures.trains_cancelled, briefing.figures.trains_changed) == (0, 0)

    taken_out = evolve(result.plan.disruption, now="08:06", cancellations=[Cancellation(trains="late")])
    briefing = Briefing(DAY, reschedule(DAY, taken_out, plan=result))
    assert said(briefing, "drop run") == [
        ("drop run", "late", "Do not run empty to B (08:40): it is blocked.")
    ]
    assert briefing.figures.trains_blocked == 0 and briefing.blocked == []
    assert "late" not in [train for _, train, _ in said(briefing, "cancel")]
