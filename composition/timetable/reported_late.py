"""A blockage that is reported after it began: what should have left since then did not."""

from collections.abc import Sequence

from ...domain import Blockage, Disruption, Instance, Trip, format_time
from ...domain.instance import section_map
from .blocked_and_late import hit_by
from .history import History


def legs_that_stayed(
    instance: Instance,
    legs: Sequence[Trip],
    disruption: Disruption,
    history: History,
    *,
    by_passing_time: bool,
) -> tuple[set[str], list[str]]:
    """The legs before now that the plan in force has running, but that cannot have left; and notes."""
    plan, now = history.plan, history.now
    known = plan.disruption.blockages if plan.disruption else ()
    stayed = {
        leg.id
        for blockage in disruption.blockages
        if blockage.start < now
        for leg in hit_by(instance, legs, blockage, by_passing_time=by_passing_time)
        if blockage.start <= leg.departure < now
        and leg.id not in plan.blocked
        and not any(_left_despite(instance, leg, old) for old in known)
    }
    if not stayed:
        return stayed, []
    notes, stranded = [], set[str]()
    for leg in sorted((leg for leg in legs if leg.departure < now), key=lambda leg: leg.departure):
        units = plan.units.get(leg.id, ())
        if leg.id in stayed or not stranded.isdisjoint(units):
            if units:
                cause = "the line was blocked" if leg.id in stayed else "its units had not come"
                notes.append(
                    f"Train {leg.train} is taken not to have left {leg.origin} at "
                    f"{format_time(leg.departure)}, since {cause}."
                )
            stayed.add(leg.id)
            stranded.update(units)
    return stayed, notes


def _left_despite(instance: Instance, leg: Trip, known: Blockage) -> bool:
    """Whether the plan in force sent it off while this blockage lay on its way, to get there afterwards."""
    sections = section_map(instance)
    return known.start <= leg.departure < known.end and not sections.sections(known.between).isdisjoint(
        sections.sections((leg.origin, leg.destination))
    )
