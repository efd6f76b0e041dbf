"""All that an incident remembers but its plans, as one immutable value. Each step gives a new one.

The library keeps a log beside a result in memory, and the service keeps one beside a job.
"""

from collections.abc import Iterable
from typing import Any, Literal

from attrs import evolve, frozen

from ...domain import Blockage, Disruption, InputError, YardPlace, format_time
from ...domain.service_day import DAY_S
from ..aims import USUAL_AIM
from .entries import (
    EntryValue,
    IncidentEntry,
    Period,
    contradict,
    covers,
    disruption_of,
    kind_of,
    values_of,
    with_end,
)

StepKind = Literal["add", "extend", "end", "lift", "lapse", "feed", "replan", "accept", "discard"]
_SMALL_HOURS_S = 6 * 3600


class StaleProposalError(InputError):
    """The incident has moved on since this proposal was made, so it cannot be accepted."""


@frozen(kw_only=True)
class IncidentStep:
    """One line of the history, at `now` on the incident's clock."""

    kind: StepKind
    now: int
    by: str = ""
    entry: IncidentEntry | None = None
    """As the step left it; for one that it took away, as it was."""
    plan_number: int | None = None
    """Of the plan that was accepted, which was made for `aim`."""
    aim: str = ""


@frozen(kw_only=True)
class IncidentLog:
    """Times are seconds into the service day."""

    now: int
    entries: tuple[IncidentEntry, ...] = ()
    suggestions: tuple[EntryValue, ...] = ()
    """What the latest message's alerts point to. Nothing is planned for them until someone adds them."""
    history: tuple[IncidentStep, ...] = ()
    last_number: int = 0

    plan_number: int = 0
    """How many plans were accepted. Plan 0 is the one that was in force before the incident."""
    aim: str = USUAL_AIM
    accepted_entries: tuple[IncidentEntry, ...] = ()
    accepted_at: int | None = None

    @classmethod
    def after(cls, disruption: Disruption, now: int | None) -> "IncidentLog":
        """That of an incident whose plan 0 is a reschedule for this disruption, from `now`."""
        entries = _lasting(
            IncidentEntry(at, value) for at, value in enumerate(values_of(disruption), start=1)
        )
        last = entries[-1].number if entries else 0
        return cls(now=now or 0, entries=entries, last_number=last, accepted_entries=entries, accepted_at=now)

    @property
    def disruption(self) -> Disruption:
        """The whole disruption as it is known now. Each time was put on its side of midnight as it came."""
        return evolve(disruption_of(entry.value for entry in self.entries), now=self.now, literal_times=True)

    @property
    def revision(self) -> int:
        """Rises with every step. A proposal can be accepted only at the revision that it was made for."""
        return len(self.history)

    @property
    def is_pending(self) -> bool:
        """Whether a change waits for its plan to be accepted."""
        return bool(self.history) and self.history[-1].kind not in ("accept", "discard")

    def entry(self, number: int) -> IncidentEntry:
        for entry in self.entries:
            if entry.number == number:
                return entry
        numbers = ", ".join(str(entry.number) for entry in self.entries)
        raise InputError(f"the incident has no entry {number}; it has {numbers or 'none'}")

    def at(self, now: int | None) -> "IncidentLog":
        """With the clock set. It may go back, to mend a slip, but not to before the accepted plan."""
        if now is None:
            return self
        now = self._meant(now)
        if now < (self.accepted_at or 0):
            raise InputError(
                f"now is {format_time(now)}, but plan {self.plan_number} is in force from "
                f"{format_time(self.accepted_at or 0)}; the clock cannot go back past that"
            )
        return evolve(self, now=now)

    def added(self, values: Iterable[EntryValue], by: str) -> "IncidentLog":
        """An entry that is there already stays one entry. A pin lifts its refusal, and the other way."""
        log = self
        for value in values:
            for older in log.entries:
                if contradict(older.value, value):
                    log = log.without(older, "lift", by)
            if all(older.value != value for older in log.entries):
                entry = IncidentEntry(log.last_number + 1, value)
                suggestions = tuple(other for other in log.suggestions if other != value)
                log = evolve(log, last_number=entry.number, suggestions=suggestions)
                log = log._stepped("add", by, (*log.entries, entry), entry=entry)
        return self.replanned(by) if log is self else log

    def extended(self, number: int, until: int | None, by: str) -> "IncidentLog":
        """With another end for an entry. None means that its end is not known."""
        entry = self.entry(number)
        if not isinstance(entry.value, Period):
            raise InputError(f"entry {number} is a {kind_of(entry.value)} entry, which has no end to move")
        return self._replaced(
            entry, with_end(entry.value, None if until is None else self._meant(until)), "extend", by
        )

    def ended(self, number: int, time: int | None, by: str) -> "IncidentLog":
        """A period ends at `time`, by default now. One that has not begun, or any other entry, is lifted."""
        entry, time = self.entry(number), self.now if time is None else self._meant(time)
        if not isinstance(entry.value, Period) or time <= entry.value.start:
            return self.without(entry, "lift", by)
        if entry.value.end < time:
            raise InputError(
                f"entry {number} already ends at {format_time(entry.value.end)}; "
                f"extend it if it lasts until {format_time(time)}"
            )
        return self._replaced(entry, with_end(entry.value, time), "end", by)

    def without(self, entry: IncidentEntry, kind: Literal["lift", "lapse"], by: str) -> "IncidentLog":
        return self._stepped(kind, by, (other for other in self.entries if other != entry), entry=entry)

    def with_feed(
        self, values: Iterable[EntryValue], suggestions: Iterable[Blockage], by: str
    ) -> "IncidentLog":
        """A message states all that its feed knows, so it replaces the last one. Other entries stay."""
        known = {entry.value: entry for entry in self.entries}
        entries, number = [entry for entry in self.entries if not entry.from_feed], self.last_number
        for value in dict.fromkeys(values):
            if value not in known:
                number += 1
                entries.append(IncidentEntry(number, value, from_feed=True))
            elif known[value].from_feed:
                entries.append(evolve(known[value], value=value))  # It may be overdue by now.
        unconfirmed = tuple(new for new in suggestions if not any(covers(e.value, new) for e in entries))
        log = evolve(self, last_number=number, suggestions=unconfirmed)
        return log._stepped("feed", by, sorted(entries, key=lambda entry: entry.number))

    def replanned(self, by: str) -> "IncidentLog":
        """With the same entries, to be planned afresh from the clock."""
        return self._stepped("replan", by, self.entries)

    def accepted(self, revision: int, aim: str, by: str) -> "IncidentLog":
        """With the proposal that was made at `revision` in force."""
        if revision != self.revision:
            raise StaleProposalError(f"this proposal cannot be accepted: {self._news_since(revision)}")
        number = self.plan_number + 1
        entries = _lasting(self.entries)
        log = evolve(self, plan_number=number, aim=aim, accepted_entries=entries, accepted_at=self.now)
        return log._stepped("accept", by, entries, plan_number=number, aim=aim)

    def discarded(self, by: str) -> "IncidentLog":
        """Without the changes since the accepted plan."""
        return self._stepped("discard", by, self.accepted_entries)

    def _news_since(self, revision: int) -> str:
        since = self.history[revision:]
        if accepted := [step for step in since if step.kind == "accept"]:
            last = accepted[-1]
            return f"{last.by or 'someone'} has accepted plan {last.plan_number} since it was made"
        return "the incident has changed since it was made"

    def _meant(self, time: int) -> int:
        """In the evening, a time in the small hours is that of the night to come."""
        is_tonight = time < _SMALL_HOURS_S and time < self.now - DAY_S / 2
        return time + DAY_S if is_tonight else time

    def _replaced(self, entry: IncidentEntry, value: EntryValue, kind: StepKind, by: str) -> "IncidentLog":
        changed = IncidentEntry(entry.number, value)
        entries = (changed if other == entry else other for other in self.entries)
        return self._stepped(kind, by, entries, entry=changed)

    def _stepped(
        self, kind: StepKind, by: str, entries: Iterable[IncidentEntry], **details: Any
    ) -> "IncidentLog":
        step = IncidentStep(kind=kind, now=self.now, by=by, **details)
        return evolve(self, entries=tuple(entries), history=(*self.history, step))


def _lasting(entries: Iterable[IncidentEntry]) -> tuple[IncidentEntry, ...]:
    """Where units stand is true of one moment only, and the plan that was made with it knows it from then."""
    return tuple(entry for entry in entries if not isinstance(entry.value, YardPlace))
