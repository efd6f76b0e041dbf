"""Spares a reschedule the replay of the networks that run as planned, since it has been done before.

If a network's plan is the plan in force, and is sound both with the whole day ahead and with the whole day
behind, then it is sound at any now: no rule can object to it while the disruption lies elsewhere.
"""

from collections.abc import Mapping

from attrs import evolve, frozen

from ...domain import Disruption, Instance, Plan, Result, Term
from ...domain.instance import day_span
from ...domain.networks import Networks, day_plan_shares, joined
from .costs import check_status
from .replay import verify
from .timetable.sections import network_of
from .violation import Violation


@frozen(eq=False)
class SoundAllDay:
    """One network's result, as `sound_all_day` has found it."""

    result: Result


def sound_all_day(instance: Instance, result: Result) -> SoundAllDay | None:
    """None unless the result keeps the plan in force, and nothing in it depends on now or on the window."""
    plan, previous = result.plan, result.previous
    is_timed = instance.drivers or (instance.layouts and result.settings.station.check_turns)
    if not plan or not previous or previous.day_plan or previous.track_stays or is_timed:
        return None
    if any(move.status != "assumed" or move.checked for move in (*previous.moves, *plan.moves)):
        return None
    # At the end of the day all is past, which the replay holds to the plan in force.
    for now in 0, day_span(instance).last + 1:
        if verify(instance, evolve(result, plan=evolve(plan, disruption=Disruption(now=now), now=now))):
            return None
    return SoundAllDay(result)


def verify_beside(
    instance: Instance,
    result: Result,
    networks: Networks,
    sound: Mapping[int, SoundAllDay],
    others: Instance,
) -> list[Violation]:
    """What `verify` finds. If the networks in `sound` are as they were, only the `others` are replayed."""
    try:
        rest = _remainder(instance, result, networks, sound)
        if rest and _lies_within(others, rest) and not verify(others, rest):
            return list(check_status(result))
    except (AttributeError, LookupError, TypeError, ValueError):  # The whole replay says what is damaged.
        pass
    return verify(instance, result)


def _remainder(
    instance: Instance, result: Result, networks: Networks, sound: Mapping[int, SoundAllDay]
) -> Result | None:
    """The result less the sound networks; None if it differs from them in anything."""
    plan, previous = result.plan, result.previous
    if not plan or not previous or plan.day_plan is not previous or plan.empty_runs or (plan.now or 0) < 0:
        return None
    in_force = day_plan_shares(instance, networks, previous)
    shares, stock = networks.divide(plan, in_force), dict(result.closing_stock)
    terms, objective = dict(result.terms), result.objective
    for number, known in ((number, each.result) for number, each in sound.items()):
        closing = {pool: stock.pop(pool) for pool in list(stock) if networks.of_station[pool[0]] == number}
        if not (known.plan and objective is not None) or (
            (known.mode, known.settings, known.previous, known.closing_stock)
            != (result.mode, result.settings, in_force[number], closing)
            or evolve(known.plan, disruption=plan.disruption, now=plan.now) != shares[number]
        ):
            return None
        objective -= known.objective or 0
        for name, term in known.terms.items():
            terms[name] = Term(amount=terms[name].amount - term.amount, cost=terms[name].cost - term.cost)

    def others(plans: list[Plan]) -> Plan:
        return joined([share for number, share in enumerate(plans) if number not in sound])

    return evolve(
        result,
        plan=evolve(others(shares), day_plan=(previous := others(in_force))),
        previous=previous,
        closing_stock=stock,
        terms=terms,
        objective=objective,
        status="feasible",
        bound=None,
    )


def _lies_within(instance: Instance, result: Result) -> bool:
    """Whether every entry of the disruption names only what this instance has."""
    assert result.plan is not None
    entries, network = result.plan.disruption or Disruption(), network_of(instance)
    stations = [code for entry in (*entries.blockages, *entries.demand_changes) for code in entry.between]
    stations += [entry.station for entry in (*entries.closures, *entries.places)]
    legs = [leg for entry in entries.cancellations for leg in entry.trips]
    legs += [leg for turn in entries.turns for leg in (turn.arrival, turn.departure)]
    legs += [entry.trip for entry in (*entries.forbidden_moves, *entries.pinned_moves)]
    legs += [failure.trip for failure in entries.failures if not failure.unit]
    trains = [train for entry in entries.cancellations for train in entry.trains]
    trains += [delay.train for delay in entries.delays]
    return (
        all(code in instance.station_by_code for code in stations)
        and all(leg in network.legs for leg in legs)
        and all(map(network.run, trains))
        and all(failure.unit in result.plan.unit_homes for failure in entries.failures if failure.unit)
    )
