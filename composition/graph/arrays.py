"""Small operations on arrays of numbers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...solvers import Floats, Ints

Mask = NDArray[np.bool_]
Entries = tuple[Ints, Ints, Floats]
"""The rows, columns and values of a matrix."""


def distinct(numbers: Ints) -> Ints:
    """As `np.unique`, which is slower on these and imports all of `numpy.ma`."""
    return np.flatnonzero(np.bincount(numbers))


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """The ranges from each start with each length, one after another."""
    return np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


def joined(entries: Sequence[Entries]) -> Entries:
    none = np.zeros(0, np.int64)
    rows, columns, values = zip((none, none, np.zeros(0)), *entries, strict=True)
    return np.concatenate(rows), np.concatenate(columns), np.concatenate(values)
