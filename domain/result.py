"""What a solve returns."""

from collections.abc import Mapping
from typing import Any, Literal

from attrs import Factory, field, frozen

from .moves import Feedback
from .plan import Plan, Stock
from .result_tables import Cell, result_sheets, summary
from .settings import Settings
from .timetable import Mode

SolveStatus = Literal["optimal", "feasible", "infeasible", "no_plan"]

OPTIMAL_GAP = 1e-4


@frozen(kw_only=True)
class Term:
    """One term of an objective, named as its weight: how much there is of it, and what that costs."""

    amount: float
    cost: float


@frozen(kw_only=True)
class Round:
    """One round of the loop: a plan proposed, and what the checks made of it.

    `number` counts from 1, `cuts` counts the refused sets of moves, and no plan costs less than `bound`.
    """

    number: int
    objective: float
    bound: float
    moves: int
    """How many of its moves needed the station check."""
    cuts: int
    seconds: float
    """Since the start of the solve, like the two times below."""
    composition_seconds: float = 0
    check_seconds: float = 0


@frozen(kw_only=True)
class Progress:
    """Where a running solve stands, `seconds` after its start. No plan costs less than `bound`."""

    seconds: float
    objective: float | None = None
    """Of the best plan so far that passed every check."""
    bound: float | None = None
    round: Round | None = None
    """Set when a round has just ended."""


def _without_zeros(stock: Stock) -> Stock:
    return {pool: count for pool, count in stock.items() if count}


@frozen(kw_only=True, repr=False)
class Result:
    """What `plan_day` and `reschedule` return: a verified plan, its cost, and how the search went.

    `status` is `optimal` (proven within 0.01%), `feasible`, `infeasible` or `no_plan`. With the last two,
    `plan` and `objective` are None, and `notes` says why. No plan costs less than `bound`. `terms` splits the
    objective by weight, `refusals` holds what the checks refused, and `seconds` is the solve's wall time.
    """

    mode: Mode
    status: SolveStatus
    settings: Settings
    plan: Plan | None = None
    objective: float | None = None
    bound: float | None = None
    terms: Mapping[str, Term] = Factory(dict)
    closing_stock: Stock = field(factory=dict, converter=_without_zeros)
    """Like the opening stock, it has no entry where there are no units."""
    previous: Plan | None = None
    """The plan that was in force, for a reschedule."""
    previous_terms: Mapping[str, Term] = Factory(dict)
    """The same objective for that plan, as it would have run."""
    basic_terms: Mapping[str, Term] = Factory(dict)
    """Those of a basic reschedule, where one was solved for comparison."""
    refusals: tuple[Feedback, ...] = ()
    rounds: tuple[Round, ...] = ()
    notes: tuple[str, ...] = ()
    """What a person should know; with no plan, why there is none."""
    seconds: float = 0
    method: str = "priced"
    solver: str = "highs"
    versions: Mapping[str, str] = field(factory=dict, eq=False)
    """Of the software that saved it; set in a result that was read from files."""
    discrepancies: tuple[str, ...] = ()
    """Where those files contradict each other, as after an edit. `verify` reports each."""

    @property
    def gap(self) -> float | None:
        """How far the objective may be above the optimum, as a share of it."""
        if self.objective is None or self.bound is None:
            return None
        return max(0.0, self.objective - self.bound) / max(abs(self.objective), 1e-9)

    def tables(self) -> dict[str, list[dict[str, Cell]]]:
        """The rows of each table, named and spelled as in a result's folder."""
        return {
            name: [dict(zip(sheet, row, strict=True)) for row in zip(*sheet.values(), strict=True)]
            for name, sheet in result_sheets(self).items()
        }

    def to_dict(self) -> dict[str, Any]:
        """What `summary.json` says, with the tables under `tables`. It is fit for `json.dumps`."""
        return {**summary(self), "tables": self.tables()}

    def to_frames(self) -> dict[str, Any]:
        """Each table as a pandas DataFrame."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_frames needs pandas: install recouple[pandas], or use tables()") from error
        return {name: pandas.DataFrame(sheet) for name, sheet in result_sheets(self).items()}

    def __repr__(self) -> str:
        if self.objective is None:
            return f"<Result {self.status}: {' '.join(self.notes)}>"
        return f"<Result {self.status}, objective {self.objective:,.2f}, in {self.seconds:.1f} s>"
