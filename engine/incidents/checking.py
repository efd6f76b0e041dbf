"""Holds a change against the instance and the accepted plan, before the incident takes it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

from attrs import evolve, frozen

from ...composition import as_meant
from ...domain import Disruption, InputError, Instance, Plan, Settings
from ..api import plan_in_force, prepared
from .entries import Decision, EntryValue, IncidentEntry, Period, disruption_of, kind_of, values_of, with_end
from .log import IncidentLog


def opened_log(instance: Instance, now: int, plan: Plan | None = None) -> IncidentLog:
    """The log of an incident that starts now, from `plan`. 00:20 is 24:20 if trains run only then."""
    with suppress(InputError):  # If they run at both, it is taken as written.
        now = as_meant(instance, Disruption(now=now)).now or now
    if plan is None or plan.disruption is None:
        return IncidentLog(now=now)
    return IncidentLog.after(plan.disruption, plan.now).at(now)


@frozen
class ChangeCheck:
    """`plan` is the plan in force; None stands for the instance's own."""

    instance: Instance
    plan: Plan | None
    settings: Settings

    def meant(self, disruption: Disruption, now: int) -> list[EntryValue]:
        """Its entries with the instance's own names, and on the right side of midnight."""
        previous = plan_in_force(self.instance, self.plan, self.settings)
        given = evolve(disruption, now=now, source=disruption_of([]).source)
        try:
            values = values_of(as_meant(self.instance, given, previous))
        except InputError as error:
            names = [(value, f"the new {kind_of(value)} entry") for value in values_of(given)]
            raise InputError(*_renamed(error.problems, given.source, names)) from None
        return [with_end(v, None) if isinstance(v, Period) and v.open_ended else v for v in values]

    def checked(self, before: IncidentLog, after: IncidentLog) -> IncidentLog:
        """`after`, if it can be planned from; otherwise an InputError that names the entry at fault.

        An earlier pin or refusal must not keep news out, so one that the change makes impossible lapses.
        """

        def problems_with(entries: Sequence[IncidentEntry]) -> list[str]:
            disruption = evolve(after, entries=tuple(entries)).disruption
            try:
                prepared(self.instance, disruption, self.plan, False, {"settings": self.settings})
            except InputError as error:
                return _renamed(error.problems, disruption.source, [(e.value, name(e)) for e in entries])
            return []

        def name(entry: IncidentEntry) -> str:
            is_new = entry.number > before.last_number
            return f"the new {kind_of(entry.value)} entry" if is_new else f"entry {entry.number}"

        if not problems_with(after.entries):
            return after
        choices = [e for e in after.entries if isinstance(e.value, Decision) and e in before.entries]
        kept = [entry for entry in after.entries if entry not in choices]
        if problems := problems_with(kept):
            raise InputError(*problems)
        for choice in choices:
            if problems_with([*kept, choice]):
                after = after.without(choice, "lapse", "")
            else:
                kept.append(choice)
        return after


def _renamed(problems: Sequence[str], source: str, names: Iterable[tuple[EntryValue, str]]) -> list[str]:
    """Problems name a place in a disruption file, which an incident does not have."""
    found, counts = list(problems), Counter[str]()
    for value, name in names:
        kind = kind_of(value)
        counts[kind] += 1
        found = [problem.replace(f"{source}, [[{kind}]] {counts[kind]}:", f"{name}:") for problem in found]
    return found
