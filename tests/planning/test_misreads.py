"""The planning models' readers keep the rules of an instance's."""

import pytest

from recouple.domain import format_time
from recouple.frontends.cli import run
from recouple.instances import load_instance, write_example
from recouple.planning.fleet import load_line_plan
from recouple.planning.rebalancing import load_off_balances
from recouple.planning.selection import load_netgraph

from support.saved_files import STORED, edit, problems_of


def test_patterns_and_missions_in_clock_times(tmp_path):
    folder = write_example("select", tmp_path / "input")
    edit(folder / "patterns.csv", "coast-in,coast,06:10,13:10", "coast-in,coast,06:10,01:10")
    edit(folder / "patterns.csv", "hills-in,", "owl,coast,00:15,00:45,30\nhills-in,")
    edit(folder / "stops.csv", "coast-in,", "owl,sea,,0,0\nowl,CEN,40,,57\ncoast-in,")
    edit(folder / "missions.csv", "coast to work,", "night,coast-in,00:00,01:00,0,1,1,0\ncoast to work,")
    netgraph = load_netgraph(folder)
    assert {"coast-in-2510", "owl-2415", "owl-2445"} <= netgraph.trains.keys()
    assert netgraph.trains["owl-2415"].stations == ["SEA", "CEN"]
    assert format_time(netgraph.missions[0].earliest_arrival) == "24:00"
    assert sum("after midnight" in note for note in netgraph.notes) == 2
    assert load_netgraph(write_example("select", tmp_path / "clean")).notes == ()


def test_off_balances_in_clock_times(tmp_path):
    table = tmp_path / "night.csv"
    table.write_text(
        "station,type,surplus,deficit,earliest,latest\nwest,S2,1,,23:00,04:00\nHub,S2,,1,01:00,03:00\n"
    )
    rows = load_off_balances(table, load_instance(STORED / "instance"))
    assert [(row.station, row.earliest / 3600, row.latest / 3600) for row in rows] == [
        ("West", 23, 28),
        ("Hub", 25, 27),
    ]


@pytest.mark.parametrize(
    ("command", "load", "table"),
    [("select", load_netgraph, "exclusions"), ("fleet", load_line_plan, "demand")],
)
def test_no_file_is_passed_over_or_written_among_the_input(tmp_path, capsys, command, load, table):
    folder = write_example(command, tmp_path / "input")
    assert run([command, folder, "--out", folder / f"{table}.xlsx"]) == 2
    assert "would read it as" in capsys.readouterr().err
    (folder / "settings.toml").unlink(missing_ok=True)
    (folder / "Settings (2).toml").touch()
    assert "save it as settings.toml" in problems_of(folder, load)[0]
    (folder / "Settings (2).toml").rename(folder / "unit_types.xlsx")
    assert "keep one" in problems_of(folder, load)[0]
