"""What a fleet study returns."""

from collections.abc import Mapping
from typing import Any

from attrs import asdict, frozen

from ...domain.result import SolveStatus
from ...domain.result_tables import FORMAT
from .answer import Sizing
from .cases import MAIN, Questions
from .settings import FleetSettings

AMOUNTS = ("shunting_moves", "seats_short", "shunting_cost", "running_cost", "shortage_cost")


@frozen(kw_only=True, repr=False)
class FleetResult:
    """What `size_fleet` returns. `cases` holds every answer by name, and the properties are the `main` one's.

    `owned` counts the units at hand by type, and `seconds` is the wall time of the whole study.
    """

    cases: Mapping[str, Sizing]
    settings: FleetSettings
    questions: Questions
    owned: Mapping[str, int]
    seconds: float = 0
    method: str = "priced"
    solver: str = "highs"

    @property
    def status(self) -> SolveStatus:
        """`optimal` (proven within 0.01%), `feasible`, `infeasible` or `no_plan`."""
        return self.cases[MAIN].status

    @property
    def fleet(self) -> Mapping[str, int]:
        """The units by type, those already owned included."""
        return self.cases[MAIN].fleet

    @property
    def to_buy(self) -> Mapping[str, int]:
        """The units by type beyond those already owned."""
        return {name: max(0, count - self.owned[name]) for name, count in self.fleet.items()}

    @property
    def objective(self) -> float | None:
        """The weighted price of the new units plus the mean cost of a scenario; None with no fleet."""
        return self.cases[MAIN].objective

    @property
    def bound(self) -> float | None:
        """No fleet has a lower objective."""
        return self.cases[MAIN].bound

    @property
    def gap(self) -> float | None:
        """How far the objective may be above the optimum, as a share of it."""
        return self.cases[MAIN].gap

    @property
    def gain_over_mean(self) -> float | None:
        """The expected cost saved against the fleet for mean demand, on unseen scenarios if any."""
        names = ("unseen", "mean_fleet_unseen") if self.questions.unseen else (MAIN, "mean_fleet")
        ours, theirs = (self.cases[name].objective if name in self.cases else None for name in names)
        return None if ours is None or theirs is None else theirs - ours

    def to_dict(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return {
            "format": FORMAT,
            "kind": "fleet",
            **_summary(self.cases[MAIN]),
            "owned": dict(self.owned),
            "to_buy": dict(self.to_buy),
            "gain_over_mean": self.gain_over_mean,
            "cases": [{"case": name, **_summary(sizing)} for name, sizing in self.cases.items()],
            "questions": asdict(self.questions),
            "seconds": self.seconds,
            "method": self.method,
            "solver": self.solver,
            "settings": self.settings.to_dict(),
        }

    def __repr__(self) -> str:
        return repr(self.cases[MAIN]).replace("Sizing", "FleetResult", 1)


def _summary(sizing: Sizing) -> dict[str, Any]:
    return {
        "status": sizing.status,
        "objective": sizing.objective,
        "bound": sizing.bound,
        "gap": sizing.gap,
        "fleet": dict(sizing.fleet),
        "purchase_weight": sizing.purchase_weight,
        "purchase_cost": sizing.purchase_cost,
        "expected": {amount: sizing.expected(amount) for amount in AMOUNTS if sizing.operations},
    }
