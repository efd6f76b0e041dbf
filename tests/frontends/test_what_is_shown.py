"""One solved plan with a turn, a changed platform and a transfer, on the terminal, the page and the feed."""

import re

import pytest
from attrs import evolve

from recouple.domain import Blockage, Disruption, Layout, Plan, Route
from recouple.engine import reschedule
from recouple.frontends.cli.printing import print_result
from recouple.frontends.report import render_report
from recouple.frontends.report.actions.briefing import Briefing
from recouple.instances.importers import export_updates

from support.gtfs_feeds import STOPS, imported, tables
from support.realtime_messages import broken_rules, realtime

TRAINS = {
    "up,,,,0": "A 8:00, b1 8:20-8:22, C 8:42-8:44, D 9:04",
    "down,,,,1": "D 8:03, C 8:23-8:25, b1 8:45-8:47, A 9:07",
    "other,X,,,1": "b1 8:35, A 8:55",
}
PLATFORMS = STOPS.replace("stop_lon", "stop_lon,parent_station,platform_code") + "b1,,,,B,1\nb2,,,,B,2\n"


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """B has a layout, and C has none. `down` needs a second unit at B, which stands in the wrong yard."""
    folder = tmp_path_factory.mktemp("shown")
    day = imported(folder, TRAINS, {"out": folder / "day"}, stops=PLATFORMS).instance
    [unit] = day.unit_types
    routes = [
        Route(platform=platform, nodes=(end + platform,), end=end, **way)
        for platform in "12"
        for end, toward, yard in (("w", "A", "west"), ("e", "C", "east"))
        for way in ({"toward": toward}, {"yard": yard})
    ]
    compositions = {trip.id: (unit.name,) * (2 if trip.train == "down" else 1) for trip in day.trips}
    stock = {("A", unit.name): 1, ("B", unit.name): 2, ("D", unit.name): 2}
    areas = {("B", "east", unit.name): 2}
    instance = evolve(
        day,
        unit_types=[evolve(unit, count=5)],
        stations=[evolve(station, turning=True) for station in day.stations],
        layouts={"B": Layout(routes=tuple(routes))},
        plan=Plan(compositions=compositions, opening_stock=stock, area_stock=areas),
    )
    disruption = Disruption(blockages=[Blockage(between=("B", "C"), start="08:10", end="09:00")])
    return folder / "day", instance, reschedule(instance, disruption)


def test_the_terminal(solved, capsys):
    print_result(Briefing(*solved[1:]), show_all=False)
    printed = capsys.readouterr().out
    for heading, line in {
        "Checked turns": "08:20 +Bville +up +2 +Turn into down",
        "Turns assumed to fit": "08:23 +Cville +down +Turn into up",
        "Platform changes": "08:20 +Bville +up +2 +Arrives at platform 2, not 1.\n.*Leaves from platform 2",
        "Transfers and relocations, assumed to fit": "08:1. +Bville +Transfer unit from area east to area",
    }.items():
        assert re.search(f"\n{heading}\n.*\n +{line}", printed), heading


def test_the_page_and_each_stations_sheet(solved):
    html = render_report(*solved[1:])
    for part, sentences in {
        'id="list".*?</table>': ["Turn into down[^.]*. checked", "Turn into up[^.]*. assumed"],
        'id="sheet-B".*?</article>': [
            "Turn into down[^.]*. checked",
            "Arrives at platform 2, not 1",
            "Leaves from platform 2, not 1",
            "from area east to area west.{0,80} assumed",
        ],
        'id="sheet-C".*?</article>': ["Turn into up[^.]*. assumed"],
    }.items():
        text = " ".join(re.sub("<[^>]*>", " ", re.search(part, html, re.DOTALL)[0]).split())
        assert all(re.search(sentence, text) for sentence in sentences), text


def test_the_feed(solved):
    data = export_updates(solved[0], solved[2])
    assert broken_rules(data, tables(TRAINS, stops=PLATFORMS)) == set()
    entities = realtime.FeedMessage.FromString(data).entity
    alerts = {
        entity.alert.header_text.translation[0].text: entity.alert.description_text.translation[0].text
        for entity in entities
        if entity.HasField("alert")
    }
    assert "has been checked" in alerts.pop("Train up turns into train down at Bville")
    assert "only assumed" in alerts.pop("Train down turns into train up at Cville")
    assert "only assumed" in alerts.pop("Units move between yard areas at Bville")
    assert set(alerts) == {
        "Train up arrives at platform 2 at Bville",
        "Train down leaves from platform 2 at Bville",
    }
    moved = {
        entity.id
        for entity in entities
        for stop in entity.trip_update.stop_time_update
        if stop.stop_time_properties.assigned_stop_id == "b2"
    }
    assert moved == {"up", "down"}
