"""Turns an accepted proposal into a verified result."""

from attrs import evolve

from ..composition import CompositionModel, UnitAssignment, name_units
from ..domain import Plan, Result, VerificationError
from .checks.feedback import Judgement
from .verifier import verify


def verified_result(model: CompositionModel, judgement: Judgement, blank: Result) -> Result:
    """`blank` gives what does not depend on the plan."""
    timetable, proposal = model.timetable, judgement.proposal
    previous = timetable.previous
    homes = previous.unit_homes if previous else name_units(proposal.opening_stock)
    units = UnitAssignment(timetable, proposal.compositions, homes, previous).units
    plan = Plan(
        compositions=proposal.compositions,
        opening_stock=proposal.opening_stock,
        units={trip: units[trip] for trip in sorted(units, key=lambda t: timetable.trips[t].departure)},
        unit_homes=homes,
        connections=timetable.connections,
        moves=judgement.moves,
        retimings=judgement.retimings,
        breaks=judgement.breaks,
    )
    if previous:
        plan = evolve(
            plan,
            disruption=timetable.disruption,
            now=timetable.now,
            blocked=timetable.blocked,
            late=timetable.late,
            day_plan=previous.day_plan or previous,
        )
    overflow = [
        f"{station} must store {count} carriages more than its limit."
        for station, count in proposal.overflow.items()
    ]
    result = evolve(
        blank,
        status="feasible",
        plan=plan,
        objective=proposal.objective,
        bound=0,
        terms=proposal.terms,
        closing_stock=proposal.closing_stock,
        previous_terms=model.terms_in_force,
        notes=(*blank.notes, *overflow),
    )
    if violations := verify(timetable.instance, result):
        listed = "\n".join(str(violation) for violation in violations[:10])
        raise VerificationError(f"the plan failed its independent check, so it is withheld:\n{listed}")
    return result
