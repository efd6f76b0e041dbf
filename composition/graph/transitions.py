"""Tables of the transitions between states at a junction. Junctions that are alike share one."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...domain.timetable import Junction
from ...solvers import Ints
from ..rules.catalogue import Catalogue
from ..rules.changes import changes, sources
from .segments import State, StateSpace

TAIL, HEAD, REAR, MOVE_SIDE, COUPLED, UNCOUPLED = range(6)
MOVE_SIDES = (None, "front", "rear")


class Shape(NamedTuple):
    """All that decides a junction's transitions."""

    rules: Junction
    """With its names left out."""
    arriving: tuple[StateSpace, ...]
    turned: tuple[bool, ...]
    """For each arriving segment, whether its last trip is the other way round than its first."""
    departing: tuple[StateSpace, ...]
    continues: tuple[int | None, ...]
    """For each departing part, the arriving part whose train it must keep a unit of, if any."""
    is_past: bool
    tells_sides: bool
    """A check must know on which side units are moved, even where the compositions come out the same."""


def transition_table(shape: Shape, catalogue: Catalogue) -> Ints:
    """A row for each transition, with the columns named above.

    TAIL and HEAD number the states of the front segments before and after, and REAR that of a rear
    one. MOVE_SIDE is a place in `MOVE_SIDES`.
    COUPLED and UNCOUPLED are compositions. What is missing is -1 for a state, 0 for a composition.
    """
    before: list[dict[tuple[str, ...], list[tuple[int, set[int]]]]] = []
    for choice, turned in zip(shape.arriving, shape.turned, strict=True):
        before.append({})
        for number, (composition, through) in enumerate(choice.states(catalogue)):
            places = {len(composition) - 1 - at if turned else at for at in through}
            before[-1].setdefault(composition[::-1] if turned else composition, []).append((number, places))
    after = [{state: number for number, state in enumerate(c.states(catalogue))} for c in shape.departing]

    rows: dict[tuple[int, ...], tuple[int, int]] = {}
    for change in changes(
        shape.rules, before, [dict.fromkeys(state.composition for state in s) for s in after]
    ):
        origins = sources(shape.rules, change)
        for arrivals in product(*(states[c] for states, c in zip(before, change.arriving, strict=False))):
            heads: list[int] = []
            for part, (choice, source) in enumerate(zip(shape.departing, shape.continues, strict=True)):
                state = State.fresh(change.departing[part])
                if source is not None and state.composition and change.arriving[source]:
                    kept = {(source, at) for at in arrivals[source][1]}
                    through = tuple(at for at, origin in enumerate(origins[part]) if origin in kept)
                    if not through and not shape.is_past:
                        break
                    state = State(state.composition, through) if through and choice.remembers else state
                heads.append(after[part][state])
            else:
                tails = [number for number, _ in arrivals]
                key = (tails or [-1])[0], (heads or [-1])[0], (tails[1:] or heads[1:] or [-1])[0]
                side = MOVE_SIDES.index(change.side) if shape.tells_sides else 0
                rows.setdefault(
                    (*key, side), (catalogue.number[change.coupled], catalogue.number[change.uncoupled])
                )
    return np.array([key + moved for key, moved in rows.items()], dtype=np.int64).reshape(-1, 6)
