"""Assigning platforms."""

import json
import random
from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from attrs import evolve

from recouple.domain import (
    Connection,
    Edge,
    InputError,
    Instance,
    Layout,
    Node,
    Plan,
    Route,
    Station,
    Trip,
    UnitType,
)
from recouple.frontends.cli import run
from recouple.infrastructure import check_layouts
from recouple.instances import load_instance, save_instance
from recouple.planning import assign_platforms
from recouple.planning.platforms.search import cheapest_choices

# Platform 3 is a bay toward A. Only platform 2 reaches the yard, and only 1 the line to C.
LINES = {
    ("1", "A"): ("w1", "w"), ("2", "A"): ("w2", "v"), ("3", "A"): ("w3", "w2", "v"),
    ("1", "B"): ("e1", "e"), ("2", "B"): ("e2", "e"), ("1", "C"): ("e1", "c"),
}  # fmt: skip
ROUTES = [Route(platform=platform, toward=to, nodes=nodes) for (platform, to), nodes in LINES.items()]
LAYOUT = Layout(routes=(*ROUTES, Route(platform="2", yard="Y", nodes=("e2", "y"))))


def train(name, origin, minute, to, dwell_min=2, came="", goes=""):
    """It arrives at M, or starts there, so many minutes after 08:00."""
    time, legs, common = 8 * 3600 + 60 * minute, [], {"train": name, "line": name, "km": 9}
    if origin:
        times = {"departure": time - 600, "arrival": time}
        legs.append(Trip(id=f"{name}a", origin=origin, destination="M", to_platform=came, **times, **common))
        time += 60 * dwell_min
    if to:
        times = {"departure": time, "arrival": time + 600}
        legs.append(Trip(id=f"{name}d", origin="M", destination=to, from_platform=goes, **times, **common))
    return legs


def day(*trains, layout=LAYOUT, **parts):
    return Instance(
        unit_types=[UnitType(name="U", carriages=4, seats=300, count=20, length_m=100)],
        stations=[Station(code=code) for code in "MABCD"],
        trips=[leg for legs in trains for leg in legs],
        layouts={"M": layout},
        **parts,
    )


def platforms(found):
    return {
        leg.id: leg.from_platform + leg.to_platform for leg in found.instance.trips + found.instance.traffic
    }


def kinds(found):
    return Counter(issue.kind for issue in found.issues if issue.kind != "no_yard")


def test_an_early_train_leaves_free_the_only_platform_that_a_later_one_can_use():
    found = assign_platforms(day(train("x", "B", 0, "B", 30), traffic=train("y", "A", 10, "C")))
    assert platforms(found) == {"xa": "2", "xd": "2", "ya": "1", "yd": "1"}
    assert (found.assigned, found.kept, found.issues) == (4, 0, ())
    check_layouts(found.instance)


def test_given_platforms_are_kept_and_what_they_cause_is_reported():
    found = assign_platforms(day(train("x", "A", 0, "B", 30, came="1"), train("y", "A", 10, "B", goes="1")))
    assert set(platforms(found).values()) == {"1"}
    assert (found.assigned, found.kept, found.is_complete) == (2, 2, True)
    assert [(issue.kind, issue.trips) for issue in found.issues] == [
        ("no_yard", ("xa", "xd", "ya", "yd")),
        ("overlap", ("xa", "ya")),
    ]


def test_a_turn_holds_one_platform_throughout():
    trains = train("x", "B", 0, ""), train("z", "", 40, "B"), train("y", "B", 20, "")
    found = assign_platforms(
        day(*trains, connections=[Connection(from_trip="xa", to_trip="zd", reverses=True)])
    )
    assert platforms(found) == {"xa": "1", "zd": "1", "ya": "2"}


def test_a_train_changes_platform_only_if_none_suits_both_its_legs():
    found = assign_platforms(day(train("x", "A", 0, "C", 10, came="3")))
    assert (platforms(found), kinds(found)) == ({"xa": "3", "xd": "1"}, {"platform_change": 1})


def test_what_cannot_be_placed_is_named():
    instance = day(
        train("x", "B", 0, "", came="3"), train("y", "A", 20, "", came="51"), train("z", "", 40, "D")
    )
    found = assign_platforms(instance)
    assert not found.is_complete
    assert platforms(found) == {"xa": "3", "ya": "51", "zd": ""}
    causes = ["'3' has no route from B", "'51' is not in the layout", "no line of the layout leads"]
    unplaced = [issue.text for issue in found.issues if issue.kind == "unplaced"]
    assert all(cause in text for cause, text in zip(causes, unplaced, strict=True))
    assert platforms(assign_platforms(instance, replace_unfit=True)) == {"xa": "2", "ya": "2", "zd": ""}
    with pytest.raises(InputError, match="no station has a layout"):
        assign_platforms(evolve(instance, layouts={}))


@pytest.mark.parametrize(
    ("given", "advice"), [("", "platforms` assigns them"), ("51", "platforms --replace-unfit` assigns")]
)
def test_the_error_for_a_platform_names_the_command(given, advice):
    with pytest.raises(InputError, match=advice):
        check_layouts(day(train("x", "A", 0, "", came=given)))


def test_a_long_train_gets_a_long_platform_on_a_line_with_two_destinations():
    nodes = [Node(name="s", kind="switch", moves=(("V", "L"), ("V", "R")))]
    nodes += [Node(name=name, kind="") for name in ("end1", "end2", "out")]
    edges = [
        Edge(from_node="end1", to_node="s", to_port="L", use="platform", track="1", length_m=150),
        Edge(from_node="end2", to_node="s", to_port="R", use="platform", track="2", length_m=250),
        Edge(from_node="out", to_node="s", to_port="V", use="line", toward="A | B"),
    ]
    plan = Plan(compositions={"xa": ("U",) * 2, "ya": ("U",) * 3}, opening_stock={})
    layout = Layout(nodes=tuple(nodes), edges=tuple(edges))
    found = assign_platforms(day(train("x", "A", 0, ""), train("y", "B", 30, ""), layout=layout, plan=plan))
    assert (platforms(found)["xa"], kinds(found)) == ("2", {"too_short": 1})
    edges[2] = evolve(edges[2], toward="A|Bb")
    with pytest.raises(InputError, match="row 3: unknown station 'Bb' in column toward"):
        assign_platforms(day(train("x", "A", 0, ""), layout=evolve(layout, edges=tuple(edges))))


def clashes(calls, chosen):
    """Overlaps, the minutes that they last, and close passings, counted from the rules."""
    overlaps = minutes = close = 0
    for (one, p), (other, q) in combinations(zip(calls, chosen, strict=True), 2):
        gap = max(one[1], other[1]) - min(one[1] + one[3], other[1] + other[3])
        if p == q and gap <= 0:
            overlaps, minutes = overlaps + 1, minutes - gap
        close += p == q and 0 < gap < 3

        def passings(call, platform):
            origin, minute, to, dwell = call
            yield {node: 60 * minute - 6 * k for k, node in enumerate(LINES[platform, origin], 1)}
            yield {node: 60 * (minute + dwell) + 6 * k for k, node in enumerate(LINES[platform, to], 1)}

        for a, b in product(passings(one, p), passings(other, q)):
            close += any(abs(a[node] - b[node]) < 180 for node in a.keys() & b.keys())
    return overlaps, minutes, close


@pytest.mark.parametrize("seed", range(15))
def test_it_equals_exhaustive_search(seed):
    draw = random.Random(seed)
    calls = [
        (draw.choice("AAB"), draw.randrange(30), draw.choice("AABC"), draw.randint(1, 8)) for _ in range(6)
    ]
    trains = [train(str(n), *call) for n, call in enumerate(calls)]
    found = assign_platforms(day(*trains, layout=Layout(routes=tuple(ROUTES))))
    chosen = [platforms(found)[f"{n}a"] for n in range(len(calls))]

    def cost(choice):
        return np.dot(clashes(calls, choice), (1000, 10, 10))

    options = [[p for p in "123" if (p, call[0]) in LINES and (p, call[2]) in LINES] for call in calls]
    assert cost(chosen) == min(map(cost, product(*options)))
    assert (kinds(found)["overlap"], kinds(found)["close_passing"]) == clashes(calls, chosen)[::2]


@pytest.mark.parametrize("seed", range(10))
def test_the_search_is_exact_on_any_small_costs(seed):
    draw = np.random.default_rng(seed)
    costs = [draw.random(draw.integers(1, 4)) for _ in range(7)]
    near = [pair for pair in combinations(range(7), 2) if draw.random() < 0.5]
    pairs = {(a, b): draw.random((len(costs[a]), len(costs[b]))) for a, b in near}

    def total(choice):
        own = sum(cost[option] for cost, option in zip(costs, choice, strict=True))
        return own + sum(table[choice[a], choice[b]] for (a, b), table in pairs.items())

    assert tuple(cheapest_choices(costs, pairs)) == min(product(*(range(len(c)) for c in costs)), key=total)


def test_the_command_writes_a_copy_with_all_its_other_files(tmp_path, capsys):
    source, out = save_instance(day(train("x", "A", 0, "C")), tmp_path / "day"), tmp_path / "copy"
    (source / "trips.csv").rename(source / "Trips.CSV")
    (source / "mine.toml").write_text("# mine")
    assert run(["platforms", source, "--out", source]) == 2
    assert run(["platforms", source, "--out", out]) == 0
    assert "2 platforms assigned" in capsys.readouterr().out
    assert (out / "mine.toml").read_text() == "# mine"
    assert [trip.to_platform for trip in load_instance(source).trips + load_instance(out).trips] == [
        "",
        "",
        "1",
        "",
    ]
    assert run(["validate", out]) == 0
    assert "platform '1' is in use but reaches no yard" in capsys.readouterr().err
    assert run(["platforms", source, "--out", out]) == 2


def test_the_command_fails_where_a_train_is_left(tmp_path, capsys):
    source = save_instance(day(train("x", "A", 0, "D")), tmp_path / "day.zip")
    assert run(["platforms", source, "--out", tmp_path / "copy", "--json"]) == 1
    said = json.loads(capsys.readouterr().out)
    assert (said["complete"], said["assigned"], said["issues"][0]["trips"]) == (False, 1, ["xd"])
    assert "train x cannot leave" in (tmp_path / "copy" / "platform-issues.txt").read_text()
