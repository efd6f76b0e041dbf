"""Small line plans, and the fleet paper's models as it writes them, to test against."""

from itertools import combinations, pairwise, product
from math import ceil
from random import Random

from recouple.domain import UnitType
from recouple.planning.fleet import Line, LinePlan, Scenario, Stop
from recouple.planning.fleet.settings import FleetSettings
from recouple.solvers import ProgramBuilder, Solver

SMALL = UnitType(name="S", family="F", carriages=3, seats=200, cost=3, count=0)
LARGE = UnitType(name="L", family="F", carriages=5, seats=350, cost=4.5, count=0)
EXACT = {"fleet.gap": 0, "scenarios.count": 0}


def line(name, route, **more):
    """`route` is like "A 10 B+ 20 C- 5 D", where outbound trains couple at + and uncouple at -."""
    words = ["0", *route.split()]
    kinds = {"+": "couple", "-": "uncouple"}
    stops = [
        Stop(
            station=word[0], run_min=float(run), shunting=kinds.get(word[1:2], "never"), reverses="!" in word
        )
        for run, word in zip(words[::2], words[1::2], strict=True)
    ]
    return Line(name=name, stops=stops, **more)


def plan_of(lines, demands, unit_types=(SMALL, LARGE), **settings):
    """Each of `demands` gives a scenario's seats from a leg. Settings are like `fleet__model`."""
    legs = [leg for each in lines for leg in each.legs()]
    scenarios = [
        Scenario(name=f"s{at}", demand={leg: of(leg) for leg in legs}) for at, of in enumerate(demands)
    ]
    changes = EXACT | {key.replace("__", "."): value for key, value in settings.items()}
    return LinePlan(
        unit_types=unit_types, lines=lines, baselines=scenarios, settings=FleetSettings().updated(changes)
    )


def seeded_plan(seed, *, symmetric=False, scenarios=2, **settings):
    """Two lines that share two stations, so that units can go out on one and come back on the other."""
    draws = Random(seed)

    def run():
        return draws.randint(8, 40)

    lines = [
        line("one", f"A {run()} B+{draws.choice(['', '!'])} {run()} C- {run()} D"),
        line("two", draws.choice([f"B+ {run()} C- {run()} E", f"E {run()} C+ {run()} B- {run()} F"])),
    ]
    demands = []
    for _ in range(scenarios):
        seats = {}
        for leg in (leg for each in lines for leg in each.legs()):
            back = leg[0], leg[2], leg[1]
            top = 700 if {*leg[1:]} == {"B", "C"} else 380
            seats[leg] = seats[back] if symmetric and back in seats else draws.randint(100, top)
        demands.append(seats.__getitem__)
    usual = {"fleet__max_units": 2, "fleet__shunting_min": 10, "cost__shunting_move": 0.2}
    return plan_of(lines, demands, **usual | settings)


def paper_optimum(plan):
    """Boxes I and II of the paper: a variable for each composition on an arc, and each change at a node."""
    rules, weights, types = plan.settings.fleet, plan.settings.cost, {u.name: u for u in plan.unit_types}
    trains = [
        train
        for size in range(1, rules.max_units + 1)
        for train in product(types, repeat=size)
        if sum(types[name].carriages for name in train) <= rules.max_carriages
    ]
    nodes, arcs = _graph(plan)
    cycles = [c for c in _cycles(arcs) if len({arcs[a][1][0] for a in c}) <= rules.max_lines]
    mip, share = ProgramBuilder(), 1 / len(plan.baselines)
    bought = {name: mip.variable(cost=weights.purchase * u.cost, integer=True) for name, u in types.items()}
    for scenario in plan.baselines:
        uses = []
        for kind, _, _, minutes, leg in arcs:
            options = [(), *trains] if kind == "shunt" or not rules.must_run else trains
            seats = {train: sum(types[name].seats for name in train) for train in options}
            y = {
                t: mip.variable(cost=share * weights.seat_min * minutes * seats[t], integer=True)
                for t in options
            }
            mip.row([(v, 1) for v in y.values()], lower=1, upper=1)
            if leg:
                short = mip.variable(cost=share * weights.shortage_min * minutes)
                mip.row([(short, 1), *((y[t], seats[t]) for t in y)], lower=scenario.demand[leg])
            uses.append(y)
        for node, (_, _, reverses) in nodes.items():
            _tie(mip, node, reverses, arcs, uses, share * weights.shunting_move)
        for name in types:
            carried = [[(v, t.count(name)) for t, v in y.items()] for y in uses]
            if rules.model == "flow":
                need = [
                    (v, n * arc[3] / rules.period_min)
                    for arc, on in zip(arcs, carried, strict=True)
                    for v, n in on
                ]
            else:
                z = [mip.variable(integer=True) for _ in cycles]
                need = [
                    (v, ceil(sum(arcs[a][3] for a in c) / rules.period_min))
                    for v, c in zip(z, cycles, strict=True)
                ]
                for at, on in enumerate(carried):
                    mip.row(
                        [*on, *((v, -1) for v, c in zip(z, cycles, strict=True) if at in c)], lower=0, upper=0
                    )
            mip.row([*need, (bought[name], -1)], upper=types[name].count)
    return Solver().solve(mip.build(), lean=True).objective


def _graph(plan):
    rules, nodes, arcs = plan.settings.fleet, {}, []
    for each in plan.lines:
        places = range(len(each.stops))
        ring = [(each.name, at, 1) for at in places] + [(each.name, at, -1) for at in reversed(places)]
        for here, there in pairwise([*ring, ring[0]]):
            stop, other = each.stops[here[1]], each.stops[there[1]]
            nodes[here] = (
                stop.station,
                here[2] * {"couple": 1, "uncouple": -1}.get(stop.shunting, 0),
                stop.reverses,
            )
            if here[1] == there[1]:
                arcs.append(("turn", here, there, rules.turn_min, None))
            else:
                minutes = each.stops[max(here[1], there[1])].run_min
                arcs.append(("run", here, there, minutes, (each.name, stop.station, other.station)))
    for pair in combinations(nodes, 2):
        giver, taker = sorted(pair, key=lambda node: nodes[node][1])
        allowed = {"between_lines": True, "within_lines": giver[0] == taker[0], "never": False}[
            rules.shunting
        ]
        if allowed and nodes[giver][0] == nodes[taker][0] and (nodes[giver][1], nodes[taker][1]) == (-1, 1):
            arcs.append(("shunt", giver, taker, rules.shunting_min, None))
    return nodes, arcs


def _cycles(arcs):
    def extend(path):
        for at, arc in enumerate(arcs):
            if at > path[0] and arc[1] == arcs[path[-1]][2] and arc[1] not in {arcs[a][1] for a in path}:
                yield from extend([*path, at])
        if arcs[path[-1]][2] == arcs[path[0]][1]:
            yield path

    return [cycle for first in range(len(arcs)) for cycle in extend([first])]


def _tie(mip, node, reverses, arcs, uses, move_cost):
    touching = [at for at, arc in enumerate(arcs) if node in arc[1:3]]
    shunts = [at for at in touching if arcs[at][0] == "shunt"]
    (before,) = (at for at in touching if at not in shunts and arcs[at][2] == node)
    (after,) = (at for at in touching if at not in shunts and arcs[at][1] == node)
    moves = [(None, ()), *((at, part) for at in shunts for part in uses[at] if part)]
    rows = {(at, t): mip.row([(v, -1)], lower=0, upper=0) for at in touching for t, v in uses[at].items()}
    for arriving, leaving, (shunt, part) in product(uses[before], uses[after], moves):
        couples = shunt is not None and arcs[shunt][2] == node
        whole = (part[::-1] if couples else ()) + arriving[:: -1 if arcs[before][0] == "turn" else 1]
        if whole[:: -1 if reverses else 1] == leaving + (() if couples else part):
            change = mip.variable(cost=move_cost * bool(part), integer=True)
            for at, train in (
                dict.fromkeys(shunts, ()) | {shunt: part, before: arriving, after: leaving}
            ).items():
                if at is not None:
                    mip.add(rows[at, train], change, 1)
