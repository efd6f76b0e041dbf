"""Runs the five commands of docs/guide/feed-to-station.md as they stand there."""

import shlex
import shutil
from pathlib import Path

from recouple.frontends.cli import run
from recouple.instances import load_instance, load_result

from support.shared_data import DATA, needs_data

PAGE = Path(__file__).parents[1] / "docs" / "guide" / "feed-to-station.md"


@needs_data
def test_a_national_feed_and_a_map_reach_a_verified_reschedule_with_timed_moves(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    for file in "gtfs/de-long-distance.zip", "osm/koeln-hbf.osm":
        shutil.copy(DATA / file, tmp_path)
    commands = PAGE.read_text(encoding="utf-8").split("```")[1].splitlines()[1:]
    assert len(commands) == 5
    for command in commands:
        assert run(shlex.split(command)[1:]) == 0, command
    assert "Verified reschedule from" in capsys.readouterr().out

    instance = load_instance("checked", plan=False)
    ((station, layout),) = instance.layouts.items()
    assert instance.station_by_code[station].name == "Köln Hbf"
    assert not any("FILL" in edge.toward for edge in layout.edges)
    timed = [move for move in load_result("out").plan.moves if move.status == "scheduled"]
    assert timed
    assert all(move.station == station and move.route and move.yard for move in timed)
