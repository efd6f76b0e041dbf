"""Turns an accepted proposal into a verified result."""

from collections.abc import Iterator, Mapping, Sequence, Set
from warnings import warn

from attrs import evolve

from ..composition import CompositionModel, assign_units, name_units, own_numbers
from ..composition.timetable.blocked_and_late import closed_platform_note
from ..domain import Move, Plan, Result, VerificationError
from ..domain.instance import without_empty_runs
from ..domain.remedies import untried_remedies
from ..domain.timetable import Timetable, TripPair, trips_of
from .alerts import alerts_for
from .checks.feedback import Judgement
from .journal import log
from .verifier import Violation, verify
from .yard_tracks import with_yard_tracks, without_yard_tracks


def verified_result(
    model: CompositionModel, judgement: Judgement, blank: Result, *, has_host_checks: bool
) -> Result:
    """`blank` gives what does not depend on the plan."""
    timetable, plan = model.timetable, _finished_plan(model.timetable, judgement)
    try:
        parked, yard_notes = with_yard_tracks(timetable, plan, keeps_areas=has_host_checks)
        return _verified(model, judgement, blank, parked, yard_notes)
    except Exception as error:  # A plan that is sound without its yard tracks must not be lost to them.
        result = _verified(model, judgement, blank, without_yard_tracks(timetable, plan), ())
        warn(f"no yard tracks were given out, which is a bug: {error!r}", RuntimeWarning, stacklevel=1)
        return result


def _verified(
    model: CompositionModel, judgement: Judgement, blank: Result, plan: Plan, yard_notes: Sequence[str]
) -> Result:
    timetable, proposal = model.timetable, judgement.proposal
    plan = _with_the_runs_made(timetable, plan)
    numbers = None if timetable.previous else own_numbers(timetable.instance, timetable.settings)
    settled = {
        closed_platform_note(leg)
        for placed in plan.placements
        if placed.event == "arrival" and (leg := timetable.trips[placed.trip]).to_platform != placed.platform
    }
    result = evolve(
        blank,
        status="feasible",
        plan=plan,
        objective=proposal.objective,
        bound=0,
        terms=proposal.terms,
        closing_stock=proposal.closing_stock,
        previous_terms=model.terms_in_force,
        notes=(
            *(note for note in blank.notes if note not in settled),
            *(alert.text for alert in plan.alerts),
            *_overflow_notes(judgement),
            *yard_notes,
            *(numbers.notes(plan.unit_homes) if numbers else ()),
        ),
    )
    result = evolve(result, notes=(*result.notes, *untried_remedies(result)))
    withhold_if_any(verify(without_empty_runs(timetable.instance), result))
    log("verified", objective=result.objective)
    return result


def withhold_if_any(violations: Sequence[Violation]) -> None:
    if violations:
        listed = "\n".join(str(violation) for violation in violations[:10])
        raise VerificationError(f"the plan failed its independent check, so it is withheld:\n{listed}")


def _finished_plan(timetable: Timetable, judgement: Judgement) -> Plan:
    proposal, previous = judgement.proposal, timetable.previous
    moves = [move for move in judgement.moves if move.kind != "turn"]
    numbers = None if previous else own_numbers(timetable.instance, timetable.settings)
    planned = numbers.plan if numbers else previous
    homes = (
        previous.unit_homes
        if previous
        else name_units(proposal.opening_stock, planned and planned.unit_homes)
    )
    as_chosen = evolve(timetable, junctions=tuple(proposal.junctions))
    units, transfers = assign_units(
        as_chosen, proposal.compositions, homes, planned, moves=moves, yard_stock=proposal.yard_stock
    )
    plan = Plan(
        compositions=proposal.compositions,
        opening_stock=proposal.opening_stock,
        units={trip: units[trip] for trip in sorted(units, key=lambda t: timetable.trips[t].departure)},
        unit_homes=homes,
        optional=frozenset(
            t.id for t in timetable.instance.trips if t.optional and t.id in proposal.compositions
        ),
        connections=proposal.connections,
        moves=tuple(moves),
        retimings=judgement.retimings,
        breaks=judgement.breaks,
    )
    if not previous:
        return plan
    plan = evolve(
        plan,
        disruption=timetable.disruption,
        now=timetable.now,
        blocked=timetable.blocked,
        late=timetable.late,
        day_plan=previous.day_plan or previous,
    )
    if not timetable.is_physical:
        return plan
    without_yard = timetable.instance.layouts.keys() - timetable.areas.keys()
    reversing = {(c.from_trip, c.to_trip) for c in timetable.connections if c.reverses}
    placements = {(p.trip, p.event): p for p in (*timetable.placements, *judgement.placements)}
    plan = evolve(
        plan,
        moves=tuple(_with_side(timetable, move, units, reversing) for move in moves),
        turns=tuple(_with_reason(move) for move in judgement.moves if move.kind == "turn"),
        placements=tuple(placements.values()),
        area_stock={
            **proposal.yard_stock.opening,
            **{(code, "", name): n for (code, name), n in plan.opening_stock.items() if code in without_yard},
        },
        transfers=transfers,
    )
    return evolve(plan, alerts=(*timetable.alerts, *alerts_for(timetable, plan)))


def _with_the_runs_made(timetable: Timetable, plan: Plan) -> Plan:
    """Each has the platforms that it was given, and the others leave no trace."""
    if not timetable.empty_runs:
        return plan
    platforms = {(placement.trip, placement.event): placement.platform for placement in plan.placements}
    made = tuple(
        evolve(
            run,
            from_platform=platforms.get((run.id, "departure"), ""),
            to_platform=platforms.get((run.id, "arrival"), ""),
        )
        for run in sorted(timetable.empty_runs.values(), key=lambda run: (run.calls[0].departure, run.id))
        if plan.compositions.get(run.id)
    )
    unused = timetable.empty_runs.keys() - {run.id for run in made}
    return evolve(
        plan,
        empty_runs=made,
        compositions={trip: units for trip, units in plan.compositions.items() if trip not in unused},
        units={trip: units for trip, units in plan.units.items() if trip not in unused},
        blocked=plan.blocked - unused,
        optional=plan.optional.difference(timetable.empty_runs),
    )


def _with_side(
    timetable: Timetable, move: Move, units: Mapping[str, Sequence[str]], reversing: Set[TripPair]
) -> Move:
    """Where no check has seen the side, the units' duties tell it."""
    if move.station not in timetable.instance.layouts or move.side or not move.other_trip:
        return move
    arrival, departure = trips_of(move)
    if not (units[arrival] and units[departure]):
        return move
    if move.kind == "couple":
        return evolve(move, side="rear" if units[departure][0] in units[arrival] else "front")
    reverses = (arrival, departure) in reversing
    return evolve(move, side="rear" if units[arrival][-1 if reverses else 0] in units[departure] else "front")


def _with_reason(turn: Move) -> Move:
    if turn.status == "conflict" and not turn.reason:
        return evolve(
            turn, reason=f"the turn at {turn.station} is prescribed, but one of its trips has no units"
        )
    return turn


def _overflow_notes(judgement: Judgement) -> Iterator[str]:
    for station, count in judgement.proposal.overflow.items():
        yield f"{station} must store {count} carriages more than its limit."
    for (station, area), metres in judgement.proposal.area_overflow_m.items():
        yield f"Yard area {area} at {station} must hold {metres:.0f} m more than its length."
