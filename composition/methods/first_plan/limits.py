"""A day plan's hard limits, each at a price, and by how much a choice of arcs misses them."""

from typing import Literal, NamedTuple

import numpy as np

from ....solvers import Floats, Ints
from ...graph.arcs import CompositionGraph
from ...graph.arrays import Mask
from ...graph.linking_rows import UPPER_BOUNDS, LinkingRows
from .tallies import Tallies, normalised, shares

Rule = Literal["opening", "most_opening", "closing", "cyclic", "fleet", "storage", "total", "parts"]

_HEADROOM = 48
"""How far above the largest prescribed stock a stock is followed."""
_TOTAL_STEP = 1.04
_STRAIN = 1.5
_RENT_STEP, _RENT_DECAY = 0.04, 0.997


class Shortfall(NamedTuple):
    """A plan has or needs `amount` where the rule says `limit`."""

    rule: Rule
    amount: float
    limit: float
    station: str = ""
    name: str = ""
    """Of the unit type, or of the total's setting."""

    @property
    def size(self) -> float:
        """About as many units as would make it good. Parts that do not add up are no plan at all."""
        missed = abs(self.amount - self.limit)
        if self.rule == "total":
            return 1 + 100 * missed / self.amount
        return missed * (1000 if self.rule == "parts" else 1)


class PricedLimits:
    """Seats need no price, since the graph has no composition with too few."""

    def __init__(self, graph: CompositionGraph, rows: LinkingRows) -> None:
        instance, settings, spans = graph.timetable.instance, graph.timetable.settings.plan, rows.index.spans
        self._graph, self._rows, self._types = graph, rows, instance.type_by_name
        self._pools = [home for home in spans if isinstance(home, tuple)]
        targets = {(target.station, target.type): target for target in instance.stock_targets}

        def given(name: str) -> Ints:
            """By stock; -1 where it is free."""
            counts = (getattr(targets.get(pool), name, None) for pool in self._pools)
            return np.array([-1 if count is None else count for count in counts], dtype=np.int64)

        def tallies(own: list[range], most: int) -> Tallies:
            return Tallies(graph.arcs.stage, rows.entries, own, most + 1)

        self._opening, self._closing = given("opening"), given("closing")
        self._most = given("most_opening") if settings.extra_unit is None else np.full(len(self._pools), -1)
        self._carriages = np.array([self._types[name].carriages for _, name in self._pools], dtype=np.int64)
        self._of_type = {name: self._pools_with(1, name) for name in self._types}
        self._room = {
            station.code: station.storage_carriages
            for station in instance.stations
            if station.storage_carriages is not None
            and station.storage_carriages < sum(unit.count * unit.carriages for unit in self._types.values())
        }
        self._at_station = {station: self._pools_with(0, station) for station in self._room}

        prescribed = int(max(self._opening.max(initial=0), self._closing.max(initial=0)))
        most = max(prescribed, min(prescribed + _HEADROOM, max(unit.count for unit in self._types.values())))
        stocks = [spans[pool] for pool in self._pools]
        self._stocks = tallies(stocks, most)
        self._balances = tallies(stocks if settings.cyclic else [], 2 * most)
        self._stores = tallies([spans[code] for code in self._room], max(self._room.values(), default=0))
        self._parts = tallies([range(row, row + 1) for row in rows.index.hand_overs], 1)
        self._tallies = [t for t in (self._stocks, self._balances, self._stores, self._parts) if t.count]
        self._totals = {
            setting: (graph.amounts[term], limit)
            for setting, term in UPPER_BOUNDS.items()
            if (limit := getattr(settings, setting)) is not None
        }
        self.forget()

    def _pools_with(self, part: int, name: str) -> Ints:
        return np.flatnonzero([pool[part] == name for pool in self._pools])

    def forget(self) -> None:
        for tallies in self._tallies:
            tallies.forget()
        self._fleet_advice, self._room_advice = np.ones((2, self._stocks.count, self._stocks.levels))
        self.are_strained = False
        """Whether the trains lack several units of a type, even on average."""
        self._rents = np.zeros(len(self._types))
        """By type, the price of a unit on a segment."""
        stages = len(self._graph.stages)
        self._total_prices = {name: stages / max(1, limit) for name, (_, limit) in self._totals.items()}

    @property
    def advice(self) -> Floats:
        """By arc, the logarithm of how well it suits the limits."""
        graph = self._graph
        rent = np.append((graph.catalogue.counts @ self._rents)[graph.nodes.composition], 0)[graph.arcs.head]
        advice = sum((tallies.advice for tallies in self._tallies), -rent)
        return advice - sum(self._total_prices[name] * own for name, (own, _) in self._totals.items())

    def listen(self, flow: Floats, price: float) -> None:
        """Renew the advice from each arc's chance. `price` is that of one unit too few or too many."""
        stocks, stores = self._stocks, self._stores
        allowed = np.where(self._opening[:, None] < 0, 1, stocks.near(self._opening, price))
        allowed[(self._most[:, None] >= 0) & (np.arange(stocks.levels) > self._most[:, None])] = 0
        wishes, room = normalised(allowed * stocks.good_starts), np.zeros((stores.count, stores.levels))
        self._share_the_fleet(normalised(wishes * self._room_advice))
        for at, (station, limit) in enumerate(self._room.items()):
            # The free room shares the station with the opening stocks, as one more of them.
            own, width = self._at_station[station], max(stocks.levels, stores.levels)
            rivals = np.zeros((len(own) + 1, width))
            rivals[:-1, : stocks.levels] = normalised(wishes[own] * self._fleet_advice[own])
            rivals[-1, : stores.levels] = stores.good_starts[at]
            found = shares(rivals, [*self._carriages[own].tolist(), 1], np.eye(1, limit + 1)[0])
            self._room_advice[own], room[at] = found[:-1, : stocks.levels], found[-1, : stores.levels]

        ends = np.where(self._closing[:, None] < 0, 1, stocks.near(self._closing, price))
        stocks.listen(flow, allowed * self._fleet_advice * self._room_advice, ends, price)
        if stores.count:
            stores.listen(flow, room, np.ones(room.shape), price)
        for tallies, level in (self._balances, stocks.levels - 1), (self._parts, 0):
            if tallies.count:
                unchanged = tallies.near(np.full(tallies.count, level), price)
                tallies.listen(flow, unchanged, unchanged, price)
        self._raise_rents(flow)
        for name, (amounts, limit) in self._totals.items():
            self._total_prices[name] *= _TOTAL_STEP if flow @ amounts > limit else 1 / _TOTAL_STEP

    def _raise_rents(self, flow: Floats) -> None:
        """Where a type is far too scarce, the stocks' advice alone is too weak to shorten the trains."""
        needed = self._stocks.course(flow).needed
        most = np.where(self._opening < 0, self._most, self._opening)
        over, opening = np.where(most < 0, 0, np.maximum(0, needed - most)), np.maximum(needed, self._opening)
        lacking = [
            max(over[own].sum(), opening[own].sum() - self._types[name].count)
            for name, own in self._of_type.items()
        ]
        self._rents = _RENT_DECAY * self._rents + _RENT_STEP * np.clip(np.array(lacking) - 0.5, 0, 4)
        self.are_strained = max(lacking) > _STRAIN

    def _share_the_fleet(self, wishes: Floats) -> None:
        for name, own in self._of_type.items():
            free = own[self._opening[own] < 0]
            left = max(0, self._types[name].count - int(np.maximum(0, self._opening[own]).sum()))
            if left < len(free) * (self._stocks.levels - 1):
                self._fleet_advice[free] = shares(wishes[free], [1] * len(free), np.ones(left + 1))

    def blame(self, shortfalls: list[Shortfall]) -> Floats:
        """By arc, the units that it moves the wrong way for the stocks and stores that are missed."""
        row, arc, value = self._rows.entries
        spans, blame = self._rows.index.spans, np.zeros(len(value))
        for rule, amount, limit, station, name in shortfalls:
            if rule == "fleet":
                homes = [self._pools[at] for at in self._of_type[name]]
            else:
                homes = [station if rule == "storage" else (station, name)] if station else []
            for home in homes:
                own = (spans[home].start <= row) & (row < spans[home].stop)
                if rule in ("closing", "cyclic"):
                    blame[own] += np.sign(amount - limit) * value[own]
                else:
                    blame[own] += np.maximum(0, -value[own]) / (
                        self._carriages.mean() if rule == "storage" else 1
                    )
        return np.bincount(arc, blame, len(self._graph.cost)).astype(float)

    def shortfalls(self, taken: Mask) -> list[Shortfall]:
        """None at all if these arcs are a valid plan."""
        needed, net = self._stocks.course(taken)
        least = np.maximum(needed, np.where(self._closing < 0, 0, self._closing - net))
        opening = np.where(self._opening < 0, least, self._opening)
        is_cyclic = self._balances.count > 0
        rules: tuple[tuple[Rule, Floats, Floats | Ints, Mask], ...] = (
            ("opening", needed, opening, needed > opening),
            ("most_opening", opening, self._most, (self._most >= 0) & (opening > self._most)),
            (
                "closing",
                opening + net,
                self._closing,
                (self._closing >= 0) & (opening + net != self._closing),
            ),
            ("cyclic", opening + net, opening, (net != 0) & is_cyclic),
        )
        found = [
            Shortfall(rule, int(amounts[at]), int(limits[at]), *self._pools[at])
            for rule, amounts, limits, is_missed in rules
            for at in np.flatnonzero(is_missed).tolist()
        ]
        upper = [
            Shortfall("fleet", int(opening[own].sum()), self._types[name].count, name=name)
            for name, own in self._of_type.items()
        ]
        for (station, limit), peak in zip(self._room.items(), self._stores.course(taken).needed, strict=True):
            own = self._at_station[station]
            upper.append(
                Shortfall("storage", int(peak + opening[own] @ self._carriages[own]), limit, station)
            )
        for name, (amounts, limit) in self._totals.items():
            upper.append(Shortfall("total", float(amounts[taken].sum()), limit, name=name))
        upper.append(Shortfall("parts", int((self._parts.course(taken).net > 0).sum()), 0))
        return found + [item for item in upper if item.amount > item.limit + 1e-6]
