"""What the instructions, the figures and the diagram say of cut trains and empty runs."""

from attrs import evolve

from recouple.domain import Cancellation, Disruption, ForbiddenMove
from recouple.engine import reschedule
from recouple.frontends.report import render_report
from recouple.frontends.report.actions.briefing import Briefing

from support.remedy_cases import BOTH, NO_201, scarce_railway

DAY = scarce_railway()


def said(result, *kinds):
    return [(action.station, action.text) for action in Briefing(DAY, result).actions if action.kind in kinds]


def test_a_train_that_starts_late():
    result = reschedule(DAY, NO_201, settings={"reschedule.cut_short": True}, threads=1)
    [(station, text)] = said(result, "cancel")
    assert station == "A" and text.startswith("Cancel it from here to M (09:20), where it starts instead.")
    assert said(result, "unfed") == [("M", "Starts here. Fetch U for the 09:22 departure.")]
    assert Briefing(DAY, result).figures.trains_cut_short == 1


def test_a_run_is_ordered_drawn_and_called_off():
    first = reschedule(DAY, NO_201, settings=BOTH, threads=1)
    assert said(first, "empty run") == [("B", "Run empty to A (08:28) as U, for 202, the 09:00 to B.")]
    assert 'class="run added' in render_report(DAY, first)

    ban = ForbiddenMove(kind="couple", trip=first.plan.empty_runs[0].id)
    news = Disruption(cancellations=[Cancellation(trains="201")], forbidden_moves=[ban], now="08:00")
    second = reschedule(DAY, news, plan=first, threads=1)
    assert said(second, "drop run") == [("B", "Do not run empty to A (08:28).")]
    third = reschedule(DAY, evolve(news, now="08:05"), plan=second, threads=1)
    assert "No coupling to the 08:12 empty run from B to A." in render_report(DAY, third)
