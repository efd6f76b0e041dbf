"""A search that was stopped takes the plan of another aim, if that is better by its own weights."""

from collections.abc import Iterable, Mapping

from attrs import evolve

from ..domain import Instance, Result, Settings, Term
from ..domain.remedies import untried_remedies
from .verifier import verify


def with_best_of(instance: Instance, result: Result, rivals: Iterable[Result]) -> Result:
    """`rivals` are for the same disruption and plan in force. A finished search does not read them."""
    if result.status != "feasible" or result.objective is None:
        return result
    offers = [_in_place_of(result, rival) for rival in rivals if rival.plan]
    for offer in sorted(offers, key=lambda offer: offer.objective or 0):
        # Another aim may allow what this one does not, such as empty runs.
        if (offer.objective or 0) < result.objective - 1e-6 and not verify(instance, offer):
            return offer
    return result


def each_with_best(instance: Instance, results: Mapping[str, Result]) -> dict[str, Result]:
    """The results of several aims, each with the others as its rivals."""
    return {aim: with_best_of(instance, result, results.values()) for aim, result in results.items()}


def _in_place_of(result: Result, rival: Result) -> Result:
    """The rival's plan, with the result's weights and the record of its search."""
    terms = {name: _weighed(name, rival, result.settings) for name in result.terms}
    objective, untried = sum(term.cost for term in terms.values()), untried_remedies(rival)
    offer = evolve(
        result,
        plan=rival.plan,
        objective=objective,
        bound=min(result.bound or 0, objective),
        terms=terms,
        closing_stock=rival.closing_stock,
        refusals=rival.refusals,
        notes=tuple(note for note in rival.notes if note not in untried),
    )
    return evolve(offer, notes=(*offer.notes, *untried_remedies(offer)))


def _weighed(name: str, rival: Result, settings: Settings) -> Term:
    amount = rival.terms[name].amount if name in rival.terms else 0
    return Term(amount=amount, cost=amount * getattr(settings.reschedule, name))
