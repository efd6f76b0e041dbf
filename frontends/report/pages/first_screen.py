"""What a dispatcher sees without scrolling."""

from collections import Counter
from collections.abc import Sequence

from attrs import evolve, frozen

from ..actions.briefing import Action, Briefing
from ..actions.calls import StationCall
from ..actions.instructions import MOVE_KINDS
from ..names import counted

SOON_MIN = 30


@frozen(kw_only=True)
class Unchecked:
    """What is asked for, earlier plans' included, that nothing has fitted on the tracks."""

    text: str
    by_station: Sequence[tuple[str, int]]
    """Codes and counts, the most first."""


def unchecked_work(briefing: Briefing) -> Unchecked:
    """Sums up the moves and turns that are only assumed to fit."""
    instance, result = briefing.instance, briefing.result
    work = [a for a in briefing.actions if a.check and a.kind in (*MOVE_KINDS, "short turn")]
    assumed = [action for action in work if action.check == "assumed"]
    shares = []
    for noun, kinds in ("move", MOVE_KINDS), ("turn", ("short turn",)):
        if count := sum(action.kind in kinds for action in assumed):
            shares.append(f"{count:,} of {counted(sum(action.kind in kinds for action in work), noun)}")
    if shares:
        sentences = [f"{' and '.join(shares)} {'is' if len(assumed) == 1 else 'are'} only assumed to fit."]
    else:
        sentences = ["No move or turn on the list is only assumed to fit."]
    if earlier := sum(not action.is_new for action in assumed):
        sentences.append(f"An earlier plan asked for {earlier:,} of those.")
    if result.mode == "basic":
        sentences.append("A basic reschedule checks neither stations nor drivers.")
    elif work and not (instance.drivers and result.settings.drivers.enabled):
        sentences.append("Shunting drivers were not checked.")
    return Unchecked(
        text=" ".join(sentences), by_station=Counter(action.station for action in assumed).most_common()
    )


def coming_calls(calls: Sequence[StationCall], now: int) -> list[StationCall]:
    """The calls, each with only what is due within `SOON_MIN` of now, or overdue."""

    def is_due(action: Action) -> bool:
        time, has_own_panel = action.time or 0, action.needs_person or action.kind == "cancel"
        return time <= now + SOON_MIN * 60 and not (has_own_panel and time < now and not action.is_new)

    due = (evolve(call, actions=tuple(filter(is_due, call.actions))) for call in calls)
    return [call for call in due if call.actions]
