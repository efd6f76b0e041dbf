"""Puts a proposal to all the checks."""

from collections.abc import Sequence

from attrs import evolve, frozen

from ...composition import Proposal
from ...domain import Check, DriverBreak, Feedback, InputError, Move, Retiming
from ...domain.moves import MoveKey


@frozen(eq=False)
class Judgement:
    """With no feedback, the proposal can be run with these moves."""

    proposal: Proposal
    feedback: tuple[Feedback, ...]
    moves: tuple[Move, ...]
    retimings: tuple[Retiming, ...]
    breaks: tuple[DriverBreak, ...]

    @property
    def is_accepted(self) -> bool:
        return not self.feedback


def judge(proposal: Proposal, checks: Sequence[Check]) -> Judgement:
    """Each check sees the moves as the checks before it have timed them."""
    moves = {move.key: move for move in proposal.moves}
    feedback: list[Feedback] = []
    retimings: list[Retiming] = []
    breaks: list[DriverBreak] = []
    for check in checks:
        verdict = check(tuple(moves.values()))
        moves |= {move.key: move for move in verdict.moves if move.key in moves}
        retimings += verdict.retimings
        breaks += verdict.breaks
        feedback += [cut for item in verdict.feedback if (cut := _on_optional_moves(item, moves))]
    if not any(_is_broken(item, moves) for item in feedback):
        if any(not item.foreseen for item in feedback):
            raise InputError(f"a check gave feedback that the plan does not break: {feedback[0].reason}")
        feedback = []
    return Judgement(proposal, tuple(feedback), tuple(moves.values()), tuple(retimings), tuple(breaks))


def _is_broken(feedback: Feedback, moves: dict[MoveKey, Move]) -> bool:
    made = sum(
        weight for move, weight in zip(feedback.moves, feedback.weights, strict=True) if move.key in moves
    )
    return made > feedback.limit + 1e-9


def _on_optional_moves(feedback: Feedback, moves: dict[MoveKey, Move]) -> Feedback | None:
    """Compulsory moves are taken as made. If only they are refused, the last gets the reason as a warning."""
    if len(feedback.weights) != len(feedback.moves) or min(feedback.weights, default=-1) < 0:
        raise InputError(
            f"feedback needs one or more moves, each with a weight of 0 or more: {feedback.reason}"
        )
    weighted = list(zip(feedback.moves, feedback.weights, strict=True))
    given = [(moves[m.key], weight) for m, weight in weighted if m.key in moves and moves[m.key].compulsory]
    if not given:
        return feedback
    keys = {move.key for move, _ in given}
    limit = feedback.limit - sum(weight for _, weight in given)
    optional = [(move, weight) for move, weight in weighted if move.key not in keys]
    if limit >= -1e-9:
        return evolve(
            feedback, moves=[m for m, _ in optional], weights=tuple(w for _, w in optional), limit=limit
        )
    last = max((move for move, _ in given), key=lambda move: (move.time, move.trip))
    if not last.settled and last.status != "conflict":
        moves[last.key] = evolve(last, reason=feedback.reason, blocked_by=feedback.blocked_by)
    return None
