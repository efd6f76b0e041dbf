"""A solve on the terminal: its progress, and then what a dispatcher must do."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...domain import Instance, Progress, format_time
from ..report.actions.briefing import Action, Briefing
from ..report.actions.instructions import MOVE_KINDS
from ..report.names import station_name
from ..report.wording import TITLES, describe_basic, describe_figures, describe_gap, describe_status
from . import console

_QUIET_S = 2
"""How long a round may run before a line says where it stands. Later lines come ever more rarely."""
_MOST_ROUTINE_LINES = 8
_MOST_CROWDED = 3


class ProgressLines:
    """A line for each round, and now and then during a long one."""

    def __init__(self) -> None:
        self._last_s = 0.0

    def __call__(self, progress: Progress) -> None:
        if done := progress.round:
            remarks = []
            if done.moves or done.cuts:
                remarks.append(f"{console.count(done.moves, 'move')} checked, {done.cuts or 'none'} refused")
            if not done.cuts:  # A plan that was refused is no answer, however near the bound it is.
                remarks.append(_distance(done.objective, done.bound))
            self._print(f"round {done.number}", done.seconds, done.objective, done.bound, "; ".join(remarks))
        elif progress.seconds - self._last_s >= max(_QUIET_S, progress.seconds / 5):
            distance = "" if progress.objective is None else _distance(progress.objective, progress.bound)
            self._print("searching", progress.seconds, progress.objective, progress.bound, distance)

    def _print(
        self, step: str, seconds: float, objective: float | None, bound: float | None, text: str
    ) -> None:
        self._last_s = seconds
        figures = f"objective {_cost(objective):>13}  bound {_cost(bound):>13}"
        console.note(f"{step:<9} {seconds:5.1f} s  {figures}  {text}".rstrip())


def _distance(objective: float, bound: float | None) -> str:
    return describe_gap(None if bound is None else max(0, objective - bound) / (objective or 1))


class _ActionGroup(NamedTuple):
    title: str
    takes: Callable[[Action], bool]
    is_routine: bool = False
    """A long list of these is cut short. The others are always printed whole."""


def _of(*kinds: str, check: str | None = None) -> Callable[[Action], bool]:
    return lambda action: action.kind in kinds and check in (None, action.check)


# The most urgent come last, where a terminal leaves them in view.
_GROUPS = (
    _ActionGroup("Changed trains", _of("change", "resume"), is_routine=True),
    _ActionGroup("Refused moves and turns", _of("refused"), is_routine=True),
    _ActionGroup("Turns that a cancellation ends", _of("short turn", check=""), is_routine=True),
    _ActionGroup("Moves and turns no longer needed", _of("drop move", "drop turn"), is_routine=True),
    _ActionGroup("Turns assumed to fit", _of("short turn", check="assumed"), is_routine=True),
    _ActionGroup(
        "Moves assumed to fit",
        _of("couple", "uncouple", "stranded", "unfed", check="assumed"),
        is_routine=True,
    ),
    _ActionGroup("Transfers and relocations, assumed to fit", _of("transfer", "relocate")),
    _ActionGroup("Checked turns", _of("short turn", check="checked")),
    _ActionGroup("Platform changes", _of("platform")),
    _ActionGroup("Checked moves", _of(*MOVE_KINDS, check="checked")),
    _ActionGroup("Empty runs", _of("empty run", "drop run")),
    _ActionGroup("Delays to ask for", _of("delay")),
    _ActionGroup("Trains on the way to the blockage", _of("caught")),
    _ActionGroup("Cancellations", _of("cancel")),
    _ActionGroup("Warnings", _of("warning")),
    _ActionGroup(
        "Trains and units that need a person", _of("held", "left", "take back", "no track", "stuck")
    ),
    _ActionGroup("Conflicts that need a person", _of("conflict")),
)


def print_result(briefing: Briefing, *, show_all: bool) -> None:
    """The new actions by kind, and then the figures. With `show_all`, no list is cut short."""
    instance, result = briefing.instance, briefing.result
    if result.plan is None or briefing.figures is None:
        console.heading("No plan is possible." if result.status == "infeasible" else "No plan was found.")
        for note in result.notes:
            console.say(f"  {console.clean(note)}")
        return
    if result.mode == "plan":
        console.heading("Objective")
        rows = [(name, f"{t.amount:,.0f}", _cost(t.cost)) for name, t in result.terms.items() if t.amount]
        console.table(("term", "amount", "cost"), rows, right=(1, 2))
    _print_crowded(briefing)
    shown = [action for action in briefing.actions if action.is_new or action.needs_person]
    for group in _GROUPS:
        if members := list(filter(group.takes, shown)):
            _print_group(instance, group, members, show_all)

    since = "" if result.plan.now is None else f" from {format_time(result.plan.now)}"
    console.heading(f"Verified {TITLES[result.mode].lower()}{since}")
    tiles = describe_figures(result, briefing.figures)
    console.table(
        (), [(t.value, f"{t.meaning} ({t.note})" if t.note else t.meaning) for t in tiles], right=(0,)
    )
    if result.mode == "plan":
        units = {unit for names in result.plan.units.values() for unit in names}
        fleet = sum(unit_type.count for unit_type in instance.unit_types)
        trips = console.count(sum(not trip.optional for trip in instance.trips), "trip")
        console.say(f"{len(units):,} of {fleet:,} units run {trips}.")
    elif not shown:
        console.say("There is nothing new to do.")
    for note in briefing.untried:
        console.say(note)
    if standing := len(briefing.actions) - len(shown):
        console.say(f"The report also lists {console.count(standing, 'earlier action')} still to be done.")
    console.say(f"{describe_status(result)} Objective {_cost(result.objective)}.")
    if beside_basic := describe_basic(result):
        console.say(beside_basic)


def _print_crowded(briefing: Briefing) -> None:
    rows = [
        (
            format_time(train.trip.departure),
            station_name(briefing.instance, train.trip.origin),
            train.trip.train,
            f"{train.seats:,} seats for {train.passengers:,} people.",
        )
        for train in briefing.crowded[:_MOST_CROWDED]
    ]
    if rows:
        console.heading("Most crowded")
        console.table(("time", "station", "train", ""), rows)


def _print_group(instance: Instance, group: _ActionGroup, actions: Sequence[Action], show_all: bool) -> None:
    is_cut = group.is_routine and not show_all and len(actions) > _MOST_ROUTINE_LINES + 2
    shown = actions[:_MOST_ROUTINE_LINES] if is_cut else actions
    console.heading(group.title)
    rows = [
        (
            None if a.time is None else format_time(a.time),
            station_name(instance, a.station),
            a.train,
            a.platform,
            a.area,
            a.yard,
            a.driver,
            a.text,
        )
        for a in shown
    ]
    header = ("time", "station", "train", "platform", "area", "track", "driver", "")
    console.table(header if any(action.station for action in shown) else (), rows, wrap=True)
    if is_cut:
        console.say(f"  ... and {len(actions) - len(shown):,} later ones: see the report, or use --all")


def _cost(value: float | None) -> str:
    return "-" if value is None else f"{value:,.2f}"
