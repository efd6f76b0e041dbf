"""Each empty run on offer has a free slot, but not always beside another one."""

from collections.abc import Iterator, Sequence

from ...domain import Feedback, Move, MoveScope
from ...domain.timetable import MoveWay, Timetable
from ..empty_runs import free_slots


class EmptyRunCheck:
    """A run is named by the coupling that starts it."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable, railway = timetable, free_slots(timetable)
        self._slots = railway.slots
        self._paths = {run: railway.path(timetable.empty_runs[run]) for run in sorted(timetable.offered_runs)}
        self._paired: set[str] = set()

    def _runs(self, moves: Sequence[Move]) -> list[str]:
        return [move.trip for move in moves if move.kind == "couple" and move.trip in self._paths]

    def _fit(self, runs: Sequence[str]) -> bool:
        slots = self._slots
        for run in runs:
            if not slots.allows(self._paths[run]):
                return False
            slots = slots.beside(self._paths[run])
        return True

    def _refusal(self, runs: Sequence[str], *, foreseen: bool = False) -> Feedback:
        possible = self._timetable.possible_moves
        return Feedback(
            moves=[possible[MoveWay("couple", run)] for run in runs],
            reason=f"the empty runs {' and '.join(runs)} would be in each other's way",
            scopes=(MoveScope(),) * len(runs),
            foreseen=foreseen,
        )

    def refusals(self, moves: Sequence[Move]) -> Iterator[Feedback]:
        """Minimal sets of runs that clash, and the other clashes of the runs in them."""
        kept: list[str] = []
        for run in self._runs(moves):
            if self._fit([*kept, run]):
                kept.append(run)
                continue
            clash = list(kept)
            for other in kept:
                if not self._fit([*(own for own in clash if own != other), run]):
                    clash.remove(other)
            yield self._refusal([*clash, run])
            for own in *clash, run:
                yield from self._other_clashes(own)

    def _other_clashes(self, run: str) -> Iterator[Feedback]:
        if run not in self._paired:
            self._paired.add(run)
            left = self._slots.beside(self._paths[run])
            for other, path in self._paths.items():
                is_possible = MoveWay("couple", other) in self._timetable.possible_moves
                if is_possible and other not in self._paired and not left.allows(path):
                    yield self._refusal([run, other], foreseen=True)
