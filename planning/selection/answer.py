"""What a selection returns."""

from collections.abc import Mapping

from attrs import Factory, frozen

from ...domain import Connection, Term
from ...domain.compositions import Composition
from ...domain.plan import Stock
from ...domain.result import SolveStatus
from .netgraph import Coupling
from .settings import SelectSettings


@frozen(kw_only=True, repr=False)
class Selection:
    """What `select_trains` returns: the chosen trains, their units, and what they cost.

    `status` is `optimal` (proven within 0.01%), `feasible`, `infeasible` or `no_plan`. With the last two,
    `objective` is None and `notes` says why. No selection costs less than `bound`. `opening_stock` counts
    units by (station, type), and `seconds` is the solve's wall time.
    """

    status: SolveStatus
    settings: SelectSettings
    trains: Mapping[str, Composition] = Factory(dict)
    """The chosen trains, each with its own units as they leave its first station."""
    couplings: tuple[Coupling, ...] = ()
    """The trains that run as one over their shared stretch."""
    connections: tuple[Connection, ...] = ()
    """From train to train at a platform. Units that no connection brings or takes use the depot."""
    opening_stock: Stock = Factory(dict)
    objective: float | None = None
    bound: float | None = None
    terms: Mapping[str, Term] = Factory(dict)
    hyperarcs: int = 0
    """How many the whole hypergraph has."""
    hyperarcs_kept: int = 0
    """How many of them were left after filtering."""
    notes: tuple[str, ...] = ()
    seconds: float = 0
    method: str = "priced"
    solver: str = "highs"

    @property
    def gap(self) -> float | None:
        """How far the objective may be above the optimum, as a share of it."""
        if self.objective is None or self.bound is None:
            return None
        return max(0.0, self.objective - self.bound) / max(self.objective, 1e-9)

    def __repr__(self) -> str:
        if self.objective is None:
            return f"<Selection {self.status}: {' '.join(self.notes)}>"
        units = sum(self.opening_stock.values())
        return (
            f"<Selection {self.status}: {len(self.trains)} trains, "
            f"{units} units, objective {self.objective:,.2f}>"
        )
