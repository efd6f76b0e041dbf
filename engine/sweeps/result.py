"""What a sweep returns."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from attrs import frozen

from ...domain.result_tables import FORMAT
from .figures import FIGURES

Row = Mapping[str, Any]


@frozen(kw_only=True, repr=False)
class SweepResult:
    """What `sweep` returns: a row for each run, and the values of each key that was `varied`."""

    runs: tuple[Row, ...]
    """The rows of `runs.csv`, with None for an empty cell."""
    varied: Mapping[str, Sequence[Any]]
    missing: int = 0
    """How many runs an interruption left undone."""
    reused: int = 0
    """How many were already in the folder."""
    error: str = ""
    """Why runs are missing, unless it was cancelled: the scheduler was lost."""
    notes: tuple[str, ...] = ()
    """What was assumed."""

    @property
    def failed(self) -> tuple[Row, ...]:
        """The runs whose status is `error`. Each has its message under `error`."""
        return tuple(row for row in self.runs if row["status"] == "error")

    @property
    def averages(self) -> tuple[Row, ...]:
        """For each value of each key, the means over its runs that have a plan."""
        rows = []
        for key, values in self.varied.items():
            for value in values:
                own = [row for row in self.runs if row[key] == value]
                solved = [row for row in own if row["objective"] is not None]
                means = {name: _mean([row[name] for row in solved]) for name in FIGURES}
                rows.append(
                    {"key": key, "value": value, "runs": len(own), "runs_with_plan": len(solved), **means}
                )
        return tuple(rows)

    def to_dict(self) -> dict[str, Any]:
        """The runs, the averages and the counts, fit for `json.dumps`."""
        return {
            "format": FORMAT,
            "kind": "sweep",
            "varied": {key: list(values) for key, values in self.varied.items()},
            "failed": len(self.failed),
            "missing": self.missing,
            "reused": self.reused,
            "error": self.error,
            "notes": list(self.notes),
            "runs": list(self.runs),
            "averages": list(self.averages),
        }

    def __repr__(self) -> str:
        return (
            f"<SweepResult of {len(self.runs):,} runs, {len(self.failed):,} failed, {self.missing:,} missing>"
        )


def columns(varied: Mapping[str, Any]) -> list[str]:
    return ["disruption", *varied, "status", *FIGURES, "basic_status", "error"]


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(fmean(known), 6) if known else None
