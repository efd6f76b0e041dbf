"""A seeded packing program of any size."""

import numpy as np

from recouple.solvers import Program


def packing(rows, columns, *, integer=False):
    chance = np.random.default_rng(0)
    first = chance.integers(rows, size=columns)
    steps = chance.integers(1, rows // 4, size=(columns, 4)).cumsum(axis=1)
    return Program(
        cost=-0.5 - chance.random(columns),
        lower=np.zeros(columns),
        upper=np.ones(columns),
        integer=np.full(columns, integer),
        row_lower=np.full(rows, -np.inf),
        row_upper=np.full(rows, 3.0),
        entry_row=((first[:, None] + steps) % rows).ravel(),
        entry_column=np.repeat(np.arange(columns), 4),
        entry_value=0.2 + chance.random(4 * columns),
    )
