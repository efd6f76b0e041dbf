"""Rows that keep a pool of units from doing what a platform cannot.

A train of two units, a *double*, cannot hand just one of them to another double: that takes an uncoupling and
a coupling in one turn. So until they could have gone by the real depot, the units that doubles bring to the
pool either stay there or leave in trains of other lengths.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from attrs import evolve

from ...domain.clock import seconds
from ...solvers import Ints, Program
from .hypergraph import Arcs, Hypergraph
from .model import SelectionModel
from .netgraph import Netgraph


class _Move(NamedTuple):
    """A train's way into or out of the pool, and the places of its hyperarcs."""

    time: int
    operation: int
    doubles: Ints
    others: Ints


def is_double(graph: Hypergraph, arcs: Arcs) -> np.ndarray:
    return np.array([len(option.compositions[0]) == 2 for option in graph.options], bool)[arcs.option]


def with_double_rows(program: Program, model: SelectionModel, arcs: Arcs, real: Netgraph) -> Program:
    """`program` is that of the pooled `model` over `arcs`."""
    entries = [(program.entry_row, program.entry_column, program.entry_value)]
    row = len(program.row_lower)
    for node, places in _stretches(model.graph, arcs, real):
        for kind, change in enumerate(model.level.stock[arcs.option[places]].T):
            if (change > 0).any():
                columns = np.append(model.first_arc + places[change != 0], model.stock_after[node, kind])
                entries.append((np.full(len(columns), row), columns, np.append(-change[change != 0], 1.0)))
                row += 1
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    added = row - len(program.row_lower)
    return evolve(
        program,
        row_lower=np.append(program.row_lower, np.zeros(added)),
        row_upper=np.append(program.row_upper, np.full(added, np.inf)),
        entry_row=rows,
        entry_column=columns,
        entry_value=values,
    )


def _stretches(graph: Hypergraph, arcs: Arcs, real: Netgraph) -> Iterator[tuple[int, Ints]]:
    """For each time from an arrival to a departure soon after it: a stock node, and some moves.

    The stock after the node is at least what the moves add to it. They are the doubles that come in that
    time, the other trains that leave in it, and all that leave between its end and the node's.
    """
    arrivals, departures = _moves(graph, arcs)
    for station in real.stations:
        coming, leaving = arrivals[station.code], departures[station.code]
        for last in leaving:
            if not len(last.doubles):
                continue
            node = int(graph.stock_node[last.operation])
            later = [m for m in leaving if m.time > last.time and graph.stock_node[m.operation] == node]
            since = last.time - seconds(station.reallocation_min)
            fresh = [
                m
                for m in coming
                if m.time <= last.time and graph.operations[m.operation].takes[0].calls[-1].arrival > since
            ]
            for first in fresh:
                places = [m.doubles for m in fresh if m.time >= first.time]
                places += [m.others for m in leaving if first.time <= m.time <= last.time]
                places += [part for m in later for part in (m.doubles, m.others)]
                yield node, np.concatenate(places)


def _moves(graph: Hypergraph, arcs: Arcs) -> tuple[dict[str, list[_Move]], dict[str, list[_Move]]]:
    """Into and out of each station's pool."""
    arrivals, departures = defaultdict(list), defaultdict(list)
    double = is_double(graph, arcs)
    for at, operation in enumerate(graph.operations):
        if operation.depot:
            station, time, sign = operation.depot
            places = np.arange(*np.searchsorted(arcs.operation, [at, at + 1]))
            move = _Move(time, at, places[double[places]], places[~double[places]])
            (arrivals if sign > 0 else departures)[station].append(move)
    return arrivals, departures
