"""Which way a leg takes: by passing points, by shapes, by its speed, and over partly covered sections."""

import csv

import pytest

from recouple.domain.instance import section_map

from support.gtfs_feeds import STEP_KM, imported, placed, said, sections

ARC = {"A": (0, 0), "B": (0.3, 1), "C": (0.4, 2), "D": (0.3, 3), "E": (0, 4), "X": (-0.1, 2)}
STOPPER = "A 8:00, B 8:12, C 8:24, D 8:36, E 8:48"


def ways(result, train):
    """The stations of each of its legs."""
    paths = section_map(result.instance)
    return ["".join(paths.path(t.origin, t.destination)) for t in result.instance.trips if t.train == train]


def drawn(**shapes):
    """Each shape is a list of names in ARC, and of points as for `placed`."""
    rows = [
        f"{name},{number},{y / 10},{5 + x / 10}\n"
        for name, points in shapes.items()
        for number, (x, y) in enumerate(ARC.get(point, point) for point in points)
    ]
    return "shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon\n" + "".join(reversed(rows))


def test_a_passing_point_is_no_stop(tmp_path):
    result = imported(tmp_path, {"1": "(A) 8:00, (B) 8:08, C 8:16, (D) -, E 8:32"})
    assert ways(result, "1") == ["ABC", "CDE"]
    assert result.instance.trips[0].km == pytest.approx(2 * STEP_KM, abs=0.01)


def test_passing_points_hold_a_train_to_the_longer_of_two_lines(tmp_path):
    trains = {"s": STOPPER, "new": "A 9:00, (X) 9:15, E 9:30", "old": "A 9:05, (B) 9:13, (C) 9:21, E 9:37"}
    result = imported(tmp_path, trains, stops=placed(**ARC))
    assert (ways(result, "new"), ways(result, "old")) == (["AXE"], ["ABC", "CDE"])
    assert said(result, "taken as stops where a train leaves the shortest path: C.")
    assert not result.instance.station_by_code["C"].turning


@pytest.mark.parametrize(
    ("arrives", "way", "is_doubtful"), [("9:35", "ABCDE", 0), ("9:24", "ABCDE", 1), ("9:12", "AE", 1)]
)
def test_speed_tells_a_high_speed_line(tmp_path, arrives, way, is_doubtful):
    trains = {"s": STOPPER, "x": f"A 9:00, E {arrives}"}
    result = imported(tmp_path, trains, {"out": tmp_path / "day"}, stops=placed(**ARC))
    assert ways(result, "x") == [way]
    assert said(result, "doubtful-legs.csv: A - E") == is_doubtful
    if is_doubtful:
        text = (tmp_path / "day" / "gtfs" / "doubtful-legs.csv").read_text("utf-8-sig")
        (row,) = csv.DictReader(text.splitlines())
        assert (row["other_way"], row["trains"]) == ("A - B - C - D - E", "x")


@pytest.mark.parametrize(
    ("shape", "arrives", "way"),
    [
        ("ABCDE", "9:12", "ABCDE"),
        ("EDCBA", "9:12", "ABCDE"),
        ("AXE", "9:40", "AE"),
        (["A", (-1, 2), "E"], "9:40", "AE"),
        (["A", "B", (0, 2), "E"], "9:40", "ABE"),
        ("AE", "9:40", "ABCDE"),
        ([(9, 9), (9, 10), (9, 11)], "9:40", "ABCDE"),
    ],
    ids=["beside", "backward", "shorter", "longer", "branching", "undrawn", "elsewhere"],
)
def test_a_shape_counts_for_more_than_speed(tmp_path, shape, arrives, way):
    trains = {"s": STOPPER, "x": f"A 9:00, E {arrives}"}
    result = imported(tmp_path, trains, stops=placed(**ARC), shapes=drawn(s="ABCDE", x=shape))
    assert ways(result, "x") == [way]


def test_two_expresses_on_two_lines(tmp_path):
    trains = {"s": STOPPER, "new": "A 9:00, E 9:30", "old": "A 10:00, E 10:30"}
    result = imported(tmp_path, trains, stops=placed(**ARC), shapes=drawn(new="AXE", old="ABCDE"))
    assert (ways(result, "new"), ways(result, "old")) == (["AE"], ["ABCD", "DE"])


def test_a_shape_does_not_pass_the_station_of_a_line_that_crosses(tmp_path):
    stops = placed(**ARC, P=(-2, 2), Q=(2, 2.5))
    trains = {"x": "A 9:00, E 9:30", "across": "P 8:00, X 8:20, Q 8:40"}
    assert ways(imported(tmp_path, trains, stops=stops, shapes=drawn(x="AXE")), "x") == ["AE"]


def test_a_shape_gives_the_km(tmp_path):
    result = imported(
        tmp_path, {"x": "A 9:00, E 9:30"}, stops=placed(**ARC), shapes=drawn(x=["A", (1.5, 2), "E"])
    )
    assert result.instance.trips[0].km == pytest.approx(5 * STEP_KM, abs=0.1)


def test_damaged_shapes_are_left_out(tmp_path):
    result = imported(tmp_path, {"x": "A 9:00, B 9:10"}, shapes=drawn(x="AB") + "x,3,north,5\n")
    assert said(result, "The shapes were left out, since feed.zip/shapes.txt, line 4")


@pytest.mark.parametrize(
    ("stopper", "expected"),
    [
        ("A 8:00, B 8:10, C 8:20", "AB BC CF"),
        ("F 8:00, E 8:10, D 8:20", "AD DE EF"),
        ("B 8:00, C 8:10, D 8:20", "AB BC CD DF"),
    ],
)
def test_an_express_over_partly_covered_sections(tmp_path, stopper, expected):
    result = imported(tmp_path, {"s": stopper, "x": "A 9:00, F 9:40"})
    assert sections(result) == expected
    assert result.instance.trip_by_id["x-01"].km == pytest.approx(5 * STEP_KM, abs=0.01)
    assert said(result, "Doubtful legs were laid")


def test_a_branch_that_leads_away_covers_nothing(tmp_path):
    stops = placed(A=(0, 0), B=(1, 1), E=(0, 4))
    assert (
        sections(imported(tmp_path, {"s": "A 8:00, B 8:10", "x": "A 9:00, E 9:30"}, stops=stops)) == "AB AE"
    )
