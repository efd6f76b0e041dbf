"""Gathers what all the checks make of a proposal."""

from collections.abc import Callable, Sequence

from attrs import frozen

from ...composition import Proposal
from ...domain import DriverBreak, Feedback, Move, Placement, Retiming, Verdict
from ...domain.timetable import Timetable
from ...solvers import Solver
from .all_stations import BuiltInChecks

HostCheck = Callable[[Sequence[Move]], Verdict]
"""A host's check, held to the protocol."""


@frozen(eq=False)
class Judgement:
    """With no feedback, the proposal can be run with these moves and turns."""

    proposal: Proposal
    feedback: tuple[Feedback, ...]
    moves: tuple[Move, ...]
    retimings: tuple[Retiming, ...]
    breaks: tuple[DriverBreak, ...]
    placements: tuple[Placement, ...]


class Checks(BuiltInChecks):
    def __init__(
        self,
        timetable: Timetable,
        solver: Solver,
        hosts: Sequence[HostCheck] = (),
        *,
        looks_ahead: bool = True,
    ) -> None:
        super().__init__(timetable, solver)
        self._hosts, self._looks_ahead = hosts, looks_ahead

    def verdict(
        self, moves: Sequence[Move], refusals: Sequence[Feedback], promising: Sequence[Move] | None = None
    ) -> Verdict:
        """The moves' timing, or else the refusals. Those cost a round, which is used to look ahead."""
        if not refusals:
            return self.timing(moves)
        return Verdict(feedback=[*refusals, *(self.foresee(moves, promising) if self._looks_ahead else ())])

    def judge(self, proposal: Proposal, refusals: Sequence[Feedback]) -> Judgement:
        """Each of the host's checks sees the moves as the checks before it have timed them."""
        if proposal.lacks_areas and not (refusals or self._hosts):  # It will be timed with its areas.
            return Judgement(proposal, (), proposal.moves, (), (), ())
        verdicts = [self.verdict(proposal.moves, refusals, proposal.promising if refusals else ())]
        moves = {move.key: move for move in (*proposal.moves, *verdicts[0].moves)}
        for host in self._hosts:
            verdicts.append(host(tuple(moves.values())))
            moves |= {move.key: move for move in verdicts[-1].moves}
        return Judgement(
            proposal,
            feedback=tuple(item for verdict in verdicts for item in verdict.feedback),
            moves=tuple(moves.values()),
            retimings=tuple(retiming for verdict in verdicts for retiming in verdict.retimings),
            breaks=tuple(taken for verdict in verdicts for taken in verdict.breaks),
            placements=tuple(verdicts[0].placements),
        )
