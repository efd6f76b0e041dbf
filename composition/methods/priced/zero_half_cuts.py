"""Parity cuts, which close most of the gap between the relaxation and the best plan.

With one unit in stock, the relaxation couples two units half of the time. But units are whole: add
up any stock rows, and if the sum's right-hand side is odd, something with an odd coefficient must
be used. Such sums are found by elimination modulo 2 over what the relaxation uses. These are the
zero-half cuts of the literature, stated here for every arc, so that pricing goes on as before.
"""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from ....solvers import Floats, Ints
from ...graph.shortest_paths import best_arcs
from ...graph.subproblems import Subproblem

_CUTS_PER_ROUND = 30
_WORTH_CUTTING = 0.95
"""The relaxation must fall short of a cut's 1 by at least the rest."""

Rows = frozenset[int]


@frozen(eq=False)
class ZeroHalfCut:
    """These arcs and side variables add up to at least 1."""

    arcs: Ints
    variables: Ints


def zero_half_cuts(part: Subproblem, flow: Floats, side_values: Floats, extra: Floats) -> list[ZeroHalfCut]:
    """Cuts that this solution of the relaxation breaks."""
    odd = _OddEntries(part)
    tree = best_arcs(part.layers.head, np.where(flow > 0, -flow, extra))
    is_odd, columns = _parity_system(part, odd, flow, side_values, tree)
    sums = _odd_sums(is_odd, columns)
    return _cuts_from(part, odd, sums, tree) if sums else []


class _OddEntries:
    """The odd coefficients in the equality rows, all of whose data are whole numbers."""

    def __init__(self, part: Subproblem) -> None:
        side = part.side
        is_equality = side.row_lower == side.row_upper
        self.right_side = np.where(is_equality, side.row_lower, 0).astype(np.int64)
        own = is_equality[part.entry_row] & (part.entry_value.astype(np.int64) & 1 == 1)
        self.arc_row, self.arc = part.entry_row[own], part.entry_arc[own]
        own = is_equality[side.entry_row] & (side.entry_value.astype(np.int64) & 1 == 1)
        self.variable_row, self.variable = side.entry_row[own], side.entry_column[own]


def _rows_of(owners: Ints, rows: Ints) -> dict[int, Rows]:
    found: dict[int, Rows] = {}
    for owner, row in zip(owners.tolist(), rows.tolist(), strict=True):
        found[owner] = found.get(owner, frozenset()) | {row}
    return found


def _parity_system(
    part: Subproblem, odd: _OddEntries, flow: Floats, side_values: Floats, tree: Ints
) -> tuple[list[int], list[tuple[float, Rows]]]:
    """Each row's parity if every chain took its main path, and the (value, rows) of what else is in use."""
    layers, none = part.layers, frozenset[int]()
    is_split = np.zeros(len(layers.sinks), dtype=bool)
    is_split[layers.chain[(flow > 0) & (flow < 1 - 1e-6)]] = True
    shared = (flow > 0) & is_split[layers.chain]
    whole = ((flow > 0) & ~shared)[odd.arc]
    is_odd = ((odd.right_side + np.bincount(odd.arc_row[whole], minlength=len(odd.right_side))) & 1).tolist()

    rows_of = _rows_of(odd.arc[shared[odd.arc]], odd.arc_row[shared[odd.arc]])
    arcs = np.flatnonzero(shared)
    steps = list(zip(arcs.tolist(), layers.tail[arcs].tolist(), layers.head[arcs].tolist(), strict=True))
    on_the_way: dict[int, Rows] = {}
    for arc, tail, head in steps:
        if tree[head] == arc:
            on_the_way[head] = on_the_way.get(tail, none) ^ rows_of.get(arc, none)
            for row in on_the_way[head] if layers.is_sink[head] else ():
                is_odd[row] ^= 1
    columns = [
        (float(flow[arc]), on_the_way.get(tail, none) ^ rows_of.get(arc, none) ^ on_the_way[head])
        for arc, tail, head in steps
        if tree[head] != arc
    ]
    used = side_values[odd.variable] > 1e-6
    for variable, rows in _rows_of(odd.variable[used], odd.variable_row[used]).items():
        columns.append((float(side_values[variable]), rows))
    return is_odd, sorted(columns, key=lambda column: column[0])


def _odd_sums(is_odd: list[int], columns: list[tuple[float, Rows]]) -> list[int]:
    """Sets of rows, as bits, whose sum is odd while the columns that are odd in it are hardly used."""
    values = [value for value, _ in columns]
    light = sum(value < _WORTH_CUTTING for value in values)
    vectors = list(is_odd)  # Bit 0 is the right-hand side, and heavier columns have higher bits.
    for at, (_, rows) in enumerate(columns):
        for row in rows:
            vectors[row] |= 2 << at

    def weight(vector: int) -> float:
        total = 0.0
        while vector > 1 and total < _WORTH_CUTTING:
            total += values[vector.bit_length() - 2]
            vector ^= 1 << (vector.bit_length() - 1)
        return total

    pivots: dict[int, tuple[int, int]] = {}
    found: dict[int, float] = {}
    for row, vector in enumerate(vectors):
        rows = 1 << row
        while vector:
            top = vector.bit_length()
            if vector & 1 and top <= light + 1 and (used := weight(vector)) < _WORTH_CUTTING:
                found[rows] = round(used, 3)
            if top == 1 or top not in pivots:
                pivots[top] = vector, rows
                break
            vector, rows = vector ^ pivots[top][0], rows ^ pivots[top][1]
    return sorted(found, key=lambda rows: (found[rows], rows.bit_count()))[:_CUTS_PER_ROUND]


def _cuts_from(part: Subproblem, odd: _OddEntries, sums: list[int], tree: Ints) -> list[ZeroHalfCut]:
    """All cuts at once, one bit each. Flow rows join a sum so as to make the best arc into each node even."""
    layers = part.layers
    row_bits = np.zeros(len(odd.right_side), np.int64)
    for at, rows in enumerate(sums):
        while rows:
            row_bits[rows.bit_length() - 1] |= 1 << at
            rows ^= 1 << (rows.bit_length() - 1)
    arc_bits, variable_bits = np.zeros(len(part.cost), np.int64), np.zeros(len(part.side.cost), np.int64)
    np.bitwise_xor.at(arc_bits, odd.arc, row_bits[odd.arc_row])
    np.bitwise_xor.at(variable_bits, odd.variable, row_bits[odd.variable_row])
    node_bits, best = np.zeros(layers.nodes, np.int64), np.sort(tree[tree >= 0])
    for layer in layers.slices:
        arcs = best[slice(*np.searchsorted(best, [layer.start, layer.stop]))]
        node_bits[layers.head[arcs]] = node_bits[layers.tail[arcs]] ^ arc_bits[arcs]
    arc_bits ^= node_bits[layers.tail] ^ node_bits[layers.head]
    # A sum is odd in fact, and not only by the rounded flow, if its rows and its chains' paths say so.
    is_odd = np.bitwise_xor.reduce(row_bits * (odd.right_side & 1)) ^ np.bitwise_xor.reduce(
        node_bits[layers.sinks]
    )
    arcs = np.flatnonzero(arc_bits)
    return [
        ZeroHalfCut(arcs[arc_bits[arcs] >> at & 1 == 1], np.flatnonzero(variable_bits >> at & 1))
        for at in range(len(sums))
        if is_odd >> at & 1
    ]


def cut_entries(
    cuts: Sequence[ZeroHalfCut], arc_column: Ints, variable_column: Ints
) -> tuple[Ints, Ints, Floats]:
    """The cuts as rows 0, 1, ... of a program. A column of -1 is not in it."""
    columns = [np.concatenate([arc_column[cut.arcs], variable_column[cut.variables]]) for cut in cuts]
    columns = [own[own >= 0] for own in columns]
    rows = np.repeat(np.arange(len(cuts)), [len(own) for own in columns])
    return rows, np.concatenate([np.zeros(0, np.int64), *columns]), np.ones(len(rows))
