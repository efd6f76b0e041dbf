"""A solve on the terminal: its progress, and then what a dispatcher must do."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...domain import Instance, Progress, Result, Term, format_time
from ..report.actions.briefing import Action, Briefing
from ..report.names import station_label
from . import console

_QUIET_S = 2
"""How long a round may run before a line says where it stands. Later lines come ever more rarely."""
_MOST_ROUTINE_LINES = 8
_MOVES = ("couple", "uncouple", "stranded", "unfed")


class ProgressLines:
    """A line for each round, and now and then during a long one."""

    def __init__(self) -> None:
        self._last_s = 0.0

    def __call__(self, progress: Progress) -> None:
        if done := progress.round:
            verdict = f"{console.count(done.moves, 'move')} checked, {done.cuts or 'none'} refused"
            verdict = verdict if done.moves or done.cuts else ""
            self._print(f"round {done.number}", done.seconds, done.objective, done.bound, verdict)
        elif progress.seconds - self._last_s >= max(_QUIET_S, progress.seconds / 5):
            self._print("searching", progress.seconds, progress.objective, progress.bound, "")

    def _print(
        self, step: str, seconds: float, objective: float | None, bound: float | None, text: str
    ) -> None:
        self._last_s = seconds
        gap = f"{max(0, 1 - bound / objective):.2%}" if objective and bound is not None else "-"
        figures = f"objective {_cost(objective):>13}  bound {_cost(bound):>13}  gap {gap:>7}"
        console.note(f"{step:<9} {seconds:5.1f} s  {figures}  {text}".rstrip())


class _ActionGroup(NamedTuple):
    title: str
    noun: str
    takes: Callable[[Action], bool]
    is_routine: bool = False
    """A long list of these is cut short. The others are always printed whole."""


def _is_timed(action: Action) -> bool:
    return bool(action.yard or action.driver)


# The most urgent come last, where a terminal leaves them in view.
_GROUPS = (
    _ActionGroup("Short turns", "short turn", lambda a: a.kind == "short turn", is_routine=True),
    _ActionGroup(
        "Changed trains", "changed train", lambda a: a.kind in ("change", "resume"), is_routine=True
    ),
    _ActionGroup("Moves no longer needed", "dropped move", lambda a: a.kind == "drop move", is_routine=True),
    _ActionGroup(
        "Moves assumed to fit", "assumed move", lambda a: a.kind in _MOVES and not _is_timed(a), True
    ),
    _ActionGroup("Timed moves", "timed move", lambda a: a.kind in _MOVES and _is_timed(a)),
    _ActionGroup("Delays to ask for", "delay", lambda a: a.kind == "delay"),
    _ActionGroup("Refused moves", "refusal", lambda a: a.kind == "refused"),
    _ActionGroup("Cancellations", "cancellation", lambda a: a.kind == "cancel"),
    _ActionGroup("Warnings", "warning", lambda a: a.kind == "warning"),
    _ActionGroup("Conflicts that need a person", "conflict", lambda a: a.kind == "conflict"),
)


def print_result(briefing: Briefing, *, show_all: bool) -> None:
    instance, result = briefing.instance, briefing.result
    if result.plan is None:
        console.heading("No plan is possible." if result.status == "infeasible" else "No plan was found.")
        for note in result.notes:
            console.say(f"  {console.clean(note)}")
        return
    if result.mode == "plan":
        console.heading("Objective")
        rows = [(name, f"{t.amount:,.0f}", _cost(t.cost)) for name, t in result.terms.items() if t.amount]
        console.table(("term", "amount", "cost"), rows, right=(1, 2))
    actions = briefing.actions
    counts = []
    for group in _GROUPS:
        if members := [action for action in actions if action.is_new and group.takes(action)]:
            counts.append(console.count(len(members), group.noun))
            _print_group(instance, group, members, show_all)
    console.heading(_headline(result))
    if result.mode == "plan":
        units = {unit for names in result.plan.units.values() for unit in names}
        fleet = sum(unit_type.count for unit_type in instance.unit_types)
        console.say(f"{len(units):,} of {fleet:,} units run {console.count(len(instance.trips), 'trip')}.")
    else:
        console.say(f"{', '.join(counts)}." if counts else "There is nothing new to do.")
    if standing := sum(not action.is_new for action in actions):
        console.say(f"The report also lists {console.count(standing, 'earlier action')} still to be done.")
    if result.basic_terms:
        console.say(_comparison(result.terms, result.basic_terms))


def _print_group(instance: Instance, group: _ActionGroup, actions: Sequence[Action], show_all: bool) -> None:
    is_cut = group.is_routine and not show_all and len(actions) > _MOST_ROUTINE_LINES + 2
    shown = actions[:_MOST_ROUTINE_LINES] if is_cut else actions
    console.heading(group.title)
    rows = [
        (
            None if a.time is None else format_time(a.time),
            station_label(instance, a.station),
            a.train,
            a.platform,
            a.yard,
            a.driver,
            a.text,
        )
        for a in shown
    ]
    header = ("time", "station", "train", "platform", "yard", "driver", "")
    console.table(header if any(action.station for action in shown) else (), rows, wrap=True)
    if is_cut:
        console.say(f"  ... and {len(actions) - len(shown):,} later ones: see the report, or use --all")


def _headline(result: Result) -> str:
    what = {"plan": "day plan", "basic": "basic reschedule", "full": "reschedule"}[result.mode]
    if result.plan and result.plan.now is not None:
        what += f" from {format_time(result.plan.now)}"
    figures = f"objective {_cost(result.objective)}"
    if result.status != "optimal":
        figures += f", bound {_cost(result.bound)}, gap {result.gap or 0:.2%}"
    return f"{result.status.capitalize()} {what}, verified: {figures}, in {result.seconds:.1f} s."


def _comparison(terms: Mapping[str, Term], basic_terms: Mapping[str, Term]) -> str:
    full, basic = (sum(term.cost for term in side.values()) for side in (terms, basic_terms))
    change = (
        f": this one is {abs(full / basic - 1):.1%} {'lower' if full <= basic else 'higher'}" if basic else ""
    )
    return f"A basic reschedule has objective {_cost(basic)}{change}."


def _cost(value: float | None) -> str:
    return "-" if value is None else f"{value:,.2f}"
