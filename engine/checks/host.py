"""A host's own check, held to the protocol."""

from collections.abc import Iterable, Mapping, Sequence

from attrs import evolve

from ...domain import Check, DriverBreak, Feedback, InputError, Move, Retiming, Verdict
from ...domain.moves import MoveKey


def ask_host(check: Check, moves: Sequence[Move]) -> Verdict:
    """Its verdict, with feedback only on the moves that it may refuse."""
    judges_turns = getattr(check, "judges_turns", False)
    shown = {
        move.key: move if move.compulsory or move.other_trip else evolve(move, compulsory=True)
        for move in moves
        if judges_turns or move.kind != "turn"
    }
    verdict = _well_formed(check, check(tuple(shown.values())))
    shown |= {move.key: move for move in verdict.moves if move.key in shown}
    feedback = [cut for item in verdict.feedback if (cut := _on_optional_moves(item, shown))]
    if not any(_is_broken(item, shown) for item in feedback):
        if any(not item.foreseen for item in feedback):
            raise InputError(f"a check gave feedback that the plan does not break: {feedback[0].reason}")
        feedback = []
    timed = [evolve(shown[move.key], compulsory=move.compulsory) for move in moves if move.key in shown]
    return evolve(verdict, feedback=feedback, moves=timed)


def _well_formed(check: Check, verdict: object) -> Verdict:
    name = getattr(check, "__qualname__", type(check).__qualname__)
    if not isinstance(verdict, Verdict):
        raise InputError(
            f"the check {name} returned {type(verdict).__name__}; it must return a Verdict, "
            "such as Verdict() to accept the moves or Verdict(feedback=[...]) to refuse some"
        )
    parts = {"feedback": Feedback, "moves": Move, "retimings": Retiming, "breaks": DriverBreak}
    for part, kind in parts.items():
        items = getattr(verdict, part)
        items = list(items) if isinstance(items, Iterable) else None
        if items is None or not all(isinstance(item, kind) for item in items):
            raise InputError(
                f"the check {name} returned a Verdict whose {part} is not a list of {kind.__name__}"
            )
        verdict = evolve(verdict, **{part: items})
    for item in verdict.feedback:
        is_weighted = len(item.weights) == len(item.moves) and min(item.weights, default=-1) >= 0
        if not is_weighted or not all(isinstance(move, Move) for move in item.moves):
            raise InputError(
                f"feedback needs one or more moves, each with a weight of 0 or more: {item.reason}"
            )
        if len(item.scopes) not in (0, len(item.moves)):
            raise InputError(f"feedback needs a scope for each of its moves, or none: {item.reason}")
    return verdict


def _made(feedback: Feedback, moves: Mapping[MoveKey, Move]) -> list[Move | None]:
    """For each move that it names, the plan's own if the plan makes it in that way."""
    found = []
    for at, named in enumerate(feedback.moves):
        move = moves.get(named.key)
        if feedback.scopes:
            is_meant = move and feedback.scopes[at].covers(move)
        else:
            is_meant = move and (move.kind != "turn" or move.other_trip == named.other_trip)
        found.append(move if is_meant else None)
    return found


def _is_broken(feedback: Feedback, moves: Mapping[MoveKey, Move]) -> bool:
    made = zip(_made(feedback, moves), feedback.weights, strict=True)
    return sum(weight for move, weight in made if move) > feedback.limit + 1e-9


def _on_optional_moves(feedback: Feedback, moves: dict[MoveKey, Move]) -> Feedback | None:
    """Compulsory moves are taken as made. If only they are refused, the last gets the reason as a warning."""
    given = {at: move for at, move in enumerate(_made(feedback, moves)) if move and move.compulsory}
    if not given:
        return feedback
    limit = feedback.limit - sum(feedback.weights[at] for at in given)
    if limit >= -1e-9:
        optional = [at for at in range(len(feedback.moves)) if at not in given]
        return evolve(
            feedback,
            moves=[feedback.moves[at] for at in optional],
            weights=tuple(feedback.weights[at] for at in optional),
            scopes=tuple(feedback.scopes[at] for at in optional if feedback.scopes),
            limit=limit,
        )
    last = max(given.values(), key=lambda move: (move.time, move.trip))
    if not last.settled and last.status != "conflict":
        moves[last.key] = evolve(last, reason=feedback.reason, blocked_by=feedback.blocked_by)
    return None
