"""`verify` accepts plans that were worked out by hand for the physical rules, and rejects any one fault.

They are all on `small_railway`. Platforms 1 and 2 of M have the ends W and E. Yard 8 and the line to A lie
beyond W and U; yard 9 lies beyond E, X and Y.
"""

import re
from collections import Counter
from pathlib import Path

import pytest
from attrs import evolve

from recouple.domain import (
    Alert,
    Blockage,
    Cancellation,
    Connection,
    Disruption,
    Failure,
    ForbiddenMove,
    Move,
    PinnedMove,
    Placement,
    Result,
    Term,
    Transfer,
    Trip,
    Turn,
    parse_time,
)
from recouple.engine import verify

from support.edited_results import Case, as_conflict, closing
from support.small_railway import small_railway, with_station, with_trip

WEST, EAST = ("W", "U"), ("E", "X", "Y")
ROUTES = {"8": WEST, "9": EAST}
BLOCKAGE = Blockage(between=("M", "B"), start="08:10", end="09:10")
BLOCKED = frozenset({"101-M", "102-B"})
PARK, FETCH = ("uncouple", "101-A"), ("couple", "102-M")
RAILWAY = small_railway(layout=True, settings={"reschedule.rules": "physical", "turning.longest_min": 62})
DUTIES = {trip.id: ("U-001" if trip.train < "200" else "U-003",) for trip in RAILWAY.trips}
HOMES = {f"U-00{number}": (station, "U") for number, station in enumerate("AABBM", 1)}
DAY_PLAN = evolve(RAILWAY.plan, units=DUTIES, unit_homes=HOMES)


def shunt(kind, name, *, count=1, at=None, yard="", **more):
    """An assumed move, or one that is scheduled `at` a time."""
    trip = RAILWAY.trip_by_id[name]
    if kind == "couple":
        call = {"station": trip.origin, "time": trip.departure, "platform": trip.from_platform}
    else:
        call = {"station": trip.destination, "time": trip.arrival, "platform": trip.to_platform}
    move = Move(kind=kind, trip=name, train=trip.train, units=("U",) * count, **call, **more)
    return routed(move, at, yard) if at else move


def routed(move, at, yard):
    time, run_s = parse_time(at), 6 * len(ROUTES[yard])
    start, end = (time - run_s, time) if move.kind == "couple" else (time, time + run_s)
    way = {
        "yard": yard,
        "area": yard,
        "route": ROUTES[yard],
        "platform_time": time,
        "start": start,
        "end": end,
    }
    return evolve(move, status="scheduled", checked=True, **way)


def rerouted(case, key, at, yard, **more):
    """The one spare unit of M opens the day in that yard."""
    moves = [evolve(routed(move, at, yard), **more) if move.key == key else move for move in case.plan.moves]
    return case.planning(moves=tuple(moves), area_stock={("M", yard, "U"): 1})


def by_hand(disruption, units, moves, amounts, *, blocked=frozenset(), new=(), **more):
    """A result in which the trips of `units` have those units, and the others their planned ones."""
    units = {trip: names for trip, names in (DUTIES | units).items() if trip not in blocked}
    kept = [link for link in RAILWAY.connections if {link.from_trip, link.to_trip} <= units.keys()]
    ends = [("couple", "101-A"), ("couple", "201-B"), ("uncouple", "102-M"), ("uncouple", "202-M")]
    moves = (*moves, *(shunt(kind, trip, count=len(units[trip])) for kind, trip in ends))
    plan = evolve(
        DAY_PLAN,
        compositions={trip: ("U",) * len(names) for trip, names in units.items()},
        units=units,
        connections=(*kept, *new),
        moves=moves,
        area_stock={("M", "8", "U"): 1},
        disruption=disruption,
        now=parse_time("08:10"),
        blocked=blocked,
        day_plan=DAY_PLAN,
        **more,
    )
    stock = Counter(plan.opening_stock)
    for move in moves:
        stock[move.station, "U"] += len(move.units) * (-1 if move.kind == "couple" else 1)
    result = Result(
        mode="full",
        status="feasible",
        settings=RAILWAY.settings,
        plan=plan,
        previous=DAY_PLAN,
        closing_stock=stock,
    )
    return costing(Case(RAILWAY, result), **amounts)


def costing(case, **amounts):
    weights = case.result.settings.reschedule
    terms = {
        name: Term(amount=amount, cost=amount * getattr(weights, name)) for name, amount in amounts.items()
    }
    terms = {**case.result.terms, **terms}
    return case.but(terms=terms, objective=sum(term.cost for term in terms.values()))


def placing(case, platform="1", arrival=WEST, departure=WEST, departs_from=None):
    places = [
        Placement(station="M", trip="101-A", event="arrival", platform=platform, route=arrival),
        Placement(
            station="M", trip="102-M", event="departure", platform=departs_from or platform, route=departure
        ),
    ]
    turns = tuple(evolve(turn, platform=platform) for turn in case.plan.turns)
    return case.planning(placements=tuple(places), turns=turns)


def turned(units=None, moves=(), **amounts):
    """101 turns into 102 at platform 1."""
    turn = shunt("turn", "101-A", count=0, other_trip="102-M", status="scheduled")
    link = Connection(from_trip="101-A", to_trip="102-M", reverses=True, short_turn=True)
    disruption, amounts = Disruption(blockages=[BLOCKAGE]), {"carriage_km": 120} | amounts
    return placing(
        by_hand(disruption, units or {}, moves, amounts, blocked=BLOCKED, new=[link], turns=(turn,))
    )


def strengthened():
    """The spare unit comes from yard 8 onto the front of the turning train."""
    move = shunt(*FETCH, at="09:12", yard="8", side="front", other_trip="101-A")
    amounts = {"carriage_km": 140, "changed_trip": 1, "new_coupled_unit": 1, "off_balance_unit": 2}
    return turned({"102-M": ("U-005", "U-001")}, [move], new_uncoupled_unit=1, **amounts)


def parked():
    """101 is parked in yard 9, and its unit is transferred to yard 8 and fetched for 102."""
    moves = shunt(*PARK, at="08:27", yard="9"), shunt(*FETCH, at="09:12", yard="8")
    transfer = Transfer(
        station="M",
        from_area="9",
        to_area="8",
        type="U",
        units=1,
        start=parse_time("08:30"),
        unit_names=("U-001",),
    )
    amounts = {"carriage_km": 120, "new_coupled_unit": 1, "new_uncoupled_unit": 1, "transferred_unit": 1}
    return placing(
        by_hand(Disruption(blockages=[BLOCKAGE]), {}, moves, amounts, blocked=BLOCKED, transfers=(transfer,))
    )


def through():
    """101 draws up to the spare unit at M, and 102 leaves it behind there."""
    units = {"101-M": ("U-005", "U-001"), "102-B": ("U-001", "U-005")}
    moves = [
        shunt("couple", "101-M", at="08:14", yard="8", side="front", other_trip="101-A"),
        shunt("uncouple", "102-B", at="09:27", yard="8", side="rear", other_trip="102-M"),
    ]
    amounts = {"carriage_km": 200, "changed_trip": 2, "new_coupled_unit": 1, "new_uncoupled_unit": 1}
    quiet_line = Blockage(between=("M", "C"), start="08:10", end="10:00")
    return by_hand(Disruption(blockages=[quiet_line]), units, moves, amounts)


def other_way_round():
    """As `through`, with the spare unit at the rear of 101 and the front of 102."""
    case = through().running("101-M", "U-001", "U-005").running("102-B", "U-005", "U-001")
    case = case.moving(("couple", "101-M"), side="rear").moving(("uncouple", "102-B"), side="front")
    return case.on(with_station, "M", couple_side="both", uncouple_side="both")


def moved():
    """With 201 and 202 at platform 1, the turn takes platform 2."""
    trips = [
        evolve(trip, from_platform="1") if trip.id in ("201-M", "202-M") else trip for trip in RAILWAY.trips
    ]
    case = placing(turned(), "2").on(trips=trips).on(with_trip, "201-B", to_platform="1")
    return case.on(with_trip, "202-A", to_platform="1").setting("station.headway_min", 2)


def updated(case, now):
    """The same plan again, from a later now."""
    again = evolve(case.plan, now=parse_time(now), disruption=evolve(case.plan.disruption, now=now))
    unchanged = dict.fromkeys(["changed_trip", "new_coupled_unit", "new_uncoupled_unit"], 0)
    return costing(case.but(plan=again, previous=case.plan), **unchanged)


def crossing(case, time, platform="3"):
    """Another train arrives: at platform 3 from N, over node X, or else from A."""
    way = {"origin": "N" if platform == "3" else "A", "destination": "M", "to_platform": platform}
    return case.on(traffic=[Trip(id="9", train="9", line="9", departure="07:50", arrival=time, **way)])


def with_edges(case, track, **values):
    layout = case.instance.layouts["M"]
    edges = tuple(evolve(edge, **values) if edge.track == track else edge for edge in layout.edges)
    return case.on(layouts={"M": evolve(layout, edges=edges)})


def transferring(case, **values):
    return case.planning(transfers=(evolve(case.plan.transfers[0], **values),))


def connecting(case, *, without="", **values):
    links = [
        evolve(c, **values) if c.short_turn else c for c in case.plan.connections if c.from_trip != without
    ]
    return case.planning(connections=tuple(links))


def swapped_at_a():
    """201 is parked at A, and 202 takes the spare unit there."""
    moves = shunt("uncouple", "201-M"), shunt("couple", "202-A")
    case = turned(
        dict.fromkeys(["202-A", "202-M"], ("U-002",)), moves, new_coupled_unit=1, new_uncoupled_unit=1
    )
    return costing(connecting(case, without="201-M"), changed_turn=1)


def as_parking_conflict():
    case = as_conflict(parked(), PARK)
    return costing(case.planning(placements=case.plan.placements[1:]), conflict=1)


def with_blockage(case, stations, start, end):
    return case.entering(
        blockages=[*case.plan.disruption.blockages, Blockage(between=stations, start=start, end=end)]
    )


def via_halt(case):
    """Trains between A and M pass the halt C half way."""
    sections = [s for s in case.instance.sections if s.destination != "A"]
    return case.on(sections=[*sections, evolve(sections[0], origin="A", destination="C", km=10)])


SOUND = {
    "a turn": turned,
    "a coupling in a turn": strengthened,
    "a parking, a transfer and a fetch": parked,
    "units that wait for their train, and behind it": through,
    "a turn at another platform": moved,
    "a planned turn that is given up": swapped_at_a,
    "a parking that is a conflict": as_parking_conflict,
    "an update during a turn": lambda: updated(strengthened(), "08:40"),
    "an update after a turn": lambda: updated(strengthened(), "09:30"),
    "an update after a transfer": lambda: updated(parked(), "08:50"),
    "a train that was already closer in the timetable": lambda: crossing(turned(), "08:17", "1"),
    "exactly the headway": lambda: crossing(parked(), "08:30:18"),
    "a platform that is just long enough": lambda: with_edges(moved(), "2", length_m=50),
    "a planned platform that is too short": lambda: with_edges(turned(), "1", length_m=10),
    "a transfer that is just in time": lambda: parked().setting("station.transfer_min", 52),
    "an area that is just full": lambda: with_edges(parked(), "8", length_m=100),
    "metres over an area's room": lambda: costing(
        with_edges(parked(), "8", length_m=90), overflow_carriage=0.4
    ),
    "a prescribed turn beyond the limits": lambda: (
        turned().setting("turning.longest_min", 30).entering(turns=[Turn(arrival="101-A", departure="102-M")])
    ),
}

MUTATIONS = [
    ("blocked", "202-A .* must be", lambda: with_blockage(via_halt(turned()), ("C", "M"), "09:09", "09:11")),
    ("blocked", "102-M .* must be", lambda: turned().on(with_station, "M", turning=False)),
    ("alert", "101-A .* is caught", lambda: with_blockage(via_halt(turned()), ("C", "M"), "08:10", "08:11")),
    (
        "delay",
        "101-A must .* arrive at 08:25",
        lambda: (
            with_blockage(via_halt(turned()), ("C", "M"), "08:01", "08:15")
            .entering(now="08:10")
            .setting("reschedule.clearing_min", 8)
        ),
    ),
    (
        "alert",
        "201-B .* is not held",
        lambda: turned().planning(
            alerts=(Alert(kind="held", station="B", train="201", trip="201-B", time=0, text=""),)
        ),
    ),
    ("connection", "201-B to 201-M .* missing", lambda: connecting(turned(), without="201-B")),
    ("connection", "201-M to 202-A .* missing", lambda: swapped_at_a().on(with_trip, "202-A", line="2")),
    ("connection", "201-M to 202-A .* missing", lambda: swapped_at_a().on(with_station, "A", turning=False)),
    (
        "connection",
        "201-M to 202-A .* missing",
        lambda: (
            swapped_at_a()
            .entering(blockages=[], cancellations=[Cancellation(trips=BLOCKED)], now="08:10")
            .on(with_trip, "102-B", departure="08:30", arrival="08:40")
            .setting("turning.horizon_min", 0)
        ),
    ),
    ("short-turn", "turning limits", lambda: turned().setting("turning.longest_min", 61)),
    ("short-turn", "reverses", lambda: connecting(turned(), reverses=False)),
    ("short-turn", "202-M is not loose", lambda: connecting(turned(), to_trip="202-M")),
    ("short-turn", "another station", lambda: connecting(turned(), to_trip="202-A")),
    ("short-turn", "toward A", lambda: turned().on(with_trip, "102-M", destination="C")),
    ("short-turn", "no units", lambda: turned().running("102-M")),
    (
        "short-turn",
        "shares a trip",
        lambda: turned().planning(connections=turned().plan.connections[-1:] * 2),
    ),
    (
        "short-turn",
        "101-A to 102-M .* missing",
        lambda: parked().entering(turns=[Turn(arrival="101-A", departure="102-M")]),
    ),
    (
        "forbidden",
        "into 102-M",
        lambda: turned().entering(
            forbidden_moves=[ForbiddenMove(kind="turn", trip="101-A", departure="102-M")]
        ),
    ),
    ("pinned", "102-M", lambda: turned().entering(pinned_moves=[PinnedMove(kind="couple", trip="102-M")])),
    ("turn", "not in the list", lambda: turned().planning(turns=())),
    ("turn", "no new turn", lambda: parked().planning(turns=turned().plan.turns)),
    (
        "turn",
        "marked conflict",
        lambda: turned().planning(turns=(evolve(turned().plan.turns[0], status="conflict"),)),
    ),
    ("turn", "only the physical rules", lambda: turned().setting("reschedule.rules", "zhu_2022")),
    ("placement", "102-M .* no platform", lambda: turned().planning(placements=turned().plan.placements[:1])),
    ("placement", "101-A .* not one", lambda: through().planning(placements=turned().plan.placements[:1])),
    ("platform", "102-M leaves from 2", lambda: placing(turned(), departs_from="2")),
    ("platform", "50 m long", lambda: with_edges(moved(), "2", length_m=49)),
    ("route", "101-A .* cannot use", lambda: placing(turned(), arrival=(*EAST, "Z"))),
    ("route", "102-M .* cannot use", lambda: placing(turned(), departure=("W",))),
    (
        "end",
        "must leave by another end",
        lambda: connecting(turned(), reverses=False).entering(
            turns=[Turn(arrival="101-A", departure="102-M", reverses=False)]
        ),
    ),
    ("end", "102-M .* pass through its train", lambda: rerouted(strengthened(), FETCH, "09:12", "9")),
    ("end", "101-M .* its train would have to pass", other_way_round),
    ("end", "102-B .* its train would have to pass", other_way_round),
    ("side", "102-M .* rear", lambda: rerouted(strengthened(), FETCH, "09:12", "9", side="rear")),
    ("side", "whole train", lambda: parked().moving(PARK, side="rear")),
    ("window", "outside 09:12 to 09:17", lambda: strengthened().timing(FETCH, "09:11:59")),
    ("window", "outside 08:25 to 08:30", lambda: parked().timing(PARK, "08:30:01")),
    ("headway", "train 9 at platform 1", lambda: crossing(turned(), "08:50", "1")),
    ("headway", "train 9 at platform 1", lambda: crossing(parked(), "08:29:59", "1")),
    ("headway", "train 9 at node X", lambda: crossing(parked(), "08:30:17")),
    ("headway", "101-A .* train 201 at node W", lambda: moved().setting("station.headway_min", 3)),
    ("headway", "train 202 at platform 2", lambda: placing(turned(), "2")),
    ("headway", "132 s of train 201 at node W", lambda: turned().retiming("101", 1, 0)),
    ("closure", "101-A .* platform 1", lambda: closing(turned(), "08:40", "08:45", platform="1")),
    ("checked", "102-M", lambda: strengthened().moving(FETCH, status="assumed", checked=False)),
    ("conflict", "102-M .* can be left out", lambda: as_conflict(parked(), FETCH)),
    ("move", "joins 101-A", lambda: strengthened().moving(FETCH, other_trip="")),
    ("area", "areas hold 2", lambda: turned().planning(area_stock={("M", "8", "U"): 2})),
    ("area", "area '7'", lambda: turned().planning(area_stock={("M", "7", "U"): 1})),
    ("area", "not in area '9'", lambda: strengthened().moving(FETCH, area="9")),
    ("area", "'8', which is no area", lambda: with_edges(strengthened(), "8", area="west")),
    ("area-stock", "does not open with", lambda: strengthened().planning(area_stock={("M", "9", "U"): 1})),
    ("area-stock", "U-001 .* is in area '9'", lambda: parked().planning(transfers=())),
    ("area-stock", "from 09:23", lambda: parked().setting("station.transfer_min", 53)),
    ("area-stock", "the transfer .* not there", lambda: transferring(parked(), start=parse_time("08:29:59"))),
    ("transfer", "before now", lambda: transferring(parked(), start=parse_time("08:09"))),
    ("transfer", "no platform", lambda: transferring(parked(), to_area="9")),
    ("transfer", "its 2 U", lambda: transferring(parked(), units=2)),
    ("transfer", "has failed", lambda: parked().entering(failures=[Failure(unit="U-001", time="08:10")])),
    ("term", "changed_turn", lambda: costing(swapped_at_a(), changed_turn=0)),
    ("term", "conflict", lambda: costing(as_parking_conflict(), conflict=0)),
    ("term", "transferred_unit", lambda: costing(parked(), transferred_unit=0)),
    ("term", "overflow_carriage", lambda: with_edges(parked(), "8", length_m=99)),
    ("past", "101-A .* keeps platform 1", lambda: placing(updated(turned(), "08:40"), "2")),
    ("past", "102-M .* must keep platform 1", lambda: placing(updated(turned(), "09:30"), "2")),
    ("past", "transfer .* has begun", lambda: updated(parked(), "08:50").planning(transfers=())),
    ("past", "opened with 1", lambda: updated(turned(), "08:40").planning(area_stock={("M", "9", "U"): 1})),
    ("past", "had area 9", lambda: updated(parked(), "08:50").moving(PARK, area="8")),
]


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_result_passes(name):
    case = SOUND[name]()
    # These plans give out no yard tracks, which have tests of their own.
    assert [found for found in verify(case.instance, case.result) if found.rule != "yard-place"] == []


@pytest.mark.parametrize(("rule", "message", "mutate"), MUTATIONS, ids=[f"{m[0]}: {m[1]}" for m in MUTATIONS])
def test_a_broken_rule_is_named(rule, message, mutate):
    case = mutate()
    violations = verify(case.instance, case.result)
    assert any(found.rule == rule and re.search(message, found.message) for found in violations), violations


def test_every_rule_of_the_docs_has_a_mutation():
    page = (Path(__file__).resolve().parents[3] / "docs" / "reference" / "verify.md").read_text()
    section = page.partition("### Choices of the physical rules")[2].partition("\n#")[0]
    documented = set(re.findall(r"^\| `([a-z-]+)` \|", section, re.MULTILINE))
    assert documented and documented <= {rule for rule, _, _ in MUTATIONS}
