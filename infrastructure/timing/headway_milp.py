"""The headway MILP: a binary for each side of each rule, and the least sum of delays."""

from collections.abc import Sequence

from ...domain import SolverError
from ...solvers import Outcome, ProgramBuilder, Solver
from .network import Gap, Rule, TemporalNetwork, Values


def least_delay_milp(network: TemporalNetwork, rules: Sequence[Rule], solver: Solver) -> Values | None:
    """None if the rules cannot all be kept. Raises TimeoutError if the deadline comes first."""
    builder, lower, most = ProgramBuilder(), network.lower, network.reach(rules)
    flags = {flag for rule in rules for flag in rule.when}
    per_second = 1 + sum(network.flag_costs.get(at, 0) for at in most)
    costs = {at: per_second if network.is_delay(at) else network.flag_costs.get(at, 0) for at in most}
    # A column is how far its variable is above the lower bound, which keeps the big-M values small.
    column = {
        at: builder.variable(cost=costs[at], upper=value - lower[at], integer=at in flags)
        for at, value in most.items()
    }

    def keep(gap: Gap, side: int | None = None) -> None:
        terms = [(column[at], sign) for at, sign in ((gap.later, 1), (gap.earlier, -1)) if at in column]
        needed = lower[gap.earlier] + gap.size - lower[gap.later]
        if side is None:
            builder.row(terms, lower=min(needed, 0))  # The past may have broken it already.
        else:
            big = max(0, needed + most.get(gap.earlier, lower[gap.earlier]) - lower[gap.earlier])
            builder.row([*terms, (side, -big)], lower=needed - big)

    for variable in most:
        for gap in network.gaps_after(variable):
            keep(gap)
    rules = [rule for rule in rules if all(flag in column for flag in rule.when)]
    side_of = {gap: builder.variable(upper=1, integer=True) for gap in _distinct_gaps(rules)}
    for gap, side in side_of.items():
        keep(gap, side)
    for rule in rules:
        sides = [(side_of[gap], 1) for gap in rule.either]
        builder.row([*sides, *((column[flag], -1) for flag in rule.when)], lower=1 - len(rule.when))

    solution = solver.solve(builder.build(), gap=0, absolute_gap=0.5)
    if solution.outcome is Outcome.INFEASIBLE:
        return None
    if solution.outcome is not Outcome.OPTIMAL:
        raise TimeoutError("the station check ran out of time")
    # The solver only picks the sides. Times are worked out again in whole seconds, free of its tolerances.
    taken = {gap for gap, side in side_of.items() if solution.values[side] > 0.5}
    values: Values = {}
    chosen: dict[int, list[Gap]] = {}
    while rule := next(network.broken((r for r in rules if all(f in values for f in r.when)), values), None):
        gap = next((gap for gap in rule.either if gap in taken), None)
        if gap:
            chosen.setdefault(gap.earlier, []).append(gap)
        if not (gap and network.push(values, gap, chosen)):
            raise SolverError("the solver's timing of a station does not keep the headways")
    return values


def _distinct_gaps(rules: Sequence[Rule]) -> list[Gap]:
    return list(dict.fromkeys(gap for rule in rules for gap in rule.either))
