"""Railways of a few trips around the hub M, with answers that can be worked out by hand.

M has the `hub_layout`: platforms 1 and 2, with yard 8 and the line to A in the west, and yard 9 and the lines
to B and C in the east. The weights are those of `small_railway`: a unit on a trip costs 20, a standing
passenger 1, a changed trip 5, a cancelled one 10,000, a unit coupled 2, a unit uncoupled 1, and a unit that
ends the day at the wrong station 30 at each of the two.
"""

from collections import Counter
from itertools import pairwise

from attrs import evolve

from recouple.domain import (
    Blockage,
    Connection,
    Disruption,
    Instance,
    Plan,
    Section,
    Settings,
    Station,
    Trip,
    UnitType,
    parse_time,
)

from support.random_instances import hub_layout
from support.small_railway import WEIGHTS

EAST_IS_BLOCKED = Disruption(blockages=[Blockage(between=("M", "B"), start="08:10", end="09:00")])


def run(train, stops, at_m, platform, *, dwell_min=2, demand=100):
    """A train on a line of its own. Its legs take 20 minutes, and it reaches M, or starts there, `at_m`."""
    time = parse_time(at_m)
    for origin, destination in pairwise(stops):
        departure = time - 1200 if destination == "M" else time + 60 * dwell_min * (stops[0] != "M")
        yield Trip(
            id=f"{train}-{origin}",
            train=train,
            line=f"L{train}",
            origin=origin,
            departure=departure,
            destination=destination,
            arrival=departure + 1200,
            km=10,
            demand=demand,
            from_platform=platform if origin == "M" else "",
            to_platform=platform if destination == "M" else "",
        )


def hub(trips, *, spare=0, area="", yards="89", lengths_m=None, settings=None, traffic=(), **more):
    """Each trip has a unit for every 100 passengers. `spare` units stand at M, in yard `area` if it is given.

    `lengths_m` is by platform or yard track. With `yards` None, M has no layout.
    """
    compositions = {trip.id: ("U",) * -(-trip.demand // 100) for trip in trips}
    along = [Connection(from_trip=a.id, to_trip=b.id) for a, b in pairwise(trips) if a.train == b.train]
    connections = more.pop("connections", along)
    fed = {link.to_trip for link in connections}
    stock = Counter((t.origin, unit) for t in trips if t.id not in fed for unit in compositions[t.id])
    stock += Counter({("M", "U"): spare})
    layout = hub_layout()
    edges = [
        evolve(edge, length_m=(lengths_m or {}).get(edge.track, 400)) if edge.track else edge
        for edge in layout.edges
        if edge.use != "yard" or edge.track in (yards or "")
    ]
    return Instance(
        unit_types=[UnitType(name="U", carriages=2, seats=100, count=20, length_m=50)],
        stations=[Station(code=code) for code in "ABCMN"],
        sections=[Section(origin="M", destination=code, km=10) for code in "ABCN"],
        trips=trips,
        connections=connections,
        traffic=[evolve(leg, km=0, demand=0) for leg in traffic],
        layouts={} if yards is None else {"M": evolve(layout, edges=tuple(edges))},
        settings=Settings().updated(WEIGHTS).updated(settings or {}),
        plan=Plan(
            compositions=compositions,
            opening_stock=dict(stock),
            area_stock={("M", area, "U"): stock["M", "U"]} if area else {},
        ),
        **more,
    )


def cut_off(*, demand=100, platform="2", busy="", **options):
    """Four trips. `EAST_IS_BLOCKED` ends 101 at M at 08:20, and leaves 102 without units there at 08:47.

    101 comes to platform 1. At 08:35 another operator's train ends at each platform in `busy`.
    """
    trips = [*run("101", "AMB", "08:20", "1"), *run("102", "BMA", "08:45", platform, demand=demand)]
    return hub(trips, traffic=[leg for at in busy for leg in run(f"90{at}", "CM", "08:35", at)], **options)


def new_turns(result):
    return {(turn.trip, turn.other_trip): (turn.status, turn.platform) for turn in result.plan.turns}


def moves_at_hub(result):
    return {move.key: (move.status, move.area) for move in result.plan.moves if move.station == "M"}
