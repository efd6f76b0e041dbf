"""The list and the sheets after a blockage that was reported late."""

import re

import pytest
from attrs import evolve

from recouple.domain import Blockage, Disruption, Station, parse_time
from recouple.engine import reschedule
from recouple.frontends.report import render_report
from recouple.frontends.report.actions.briefing import list_actions
from recouple.frontends.report.names import named_note
from recouple.instances import load_instance, write_example


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return load_instance(write_example("demo", tmp_path_factory.mktemp("late") / "demo"))


@pytest.fixture(scope="module")
def result(demo):
    return reschedule(
        demo, Disruption(blockages=[Blockage(between=["NM", "MID"], start="08:28")], now="08:48")
    )


def test_a_train_that_has_arrived_is_parked_now(demo, result):
    times = {(a.station, a.train): a.time for a in list_actions(demo, result) if a.kind == "stranded"}
    assert demo.trip_by_id["207-MID"].arrival < times["NM", "207"] == parse_time("08:48")


def test_a_note_is_on_the_sheet_of_its_station_only(demo, result):
    page = render_report(demo, evolve(result, notes=(*result.notes, "Mind the gap.")))
    sheets = dict(re.findall(r'<article class="sheet" id="sheet-(\w+)">(.*?)</article>', page, re.S))
    assert [code for code, sheet in sheets.items() if "not to have left Northmoor" in sheet] == ["NM"]
    assert len(sheets) > 1 and all("Mind the gap." in sheet for sheet in sheets.values())


@pytest.mark.parametrize(
    ("note", "named", "places"),
    [
        ("Unit U-1 leaves service at EG.", "Unit U-1 leaves service at Eastgate.", {"EG"}),
        ("It left 60 at 16:05, since", "It left Sixty at 16:05, since", {"60"}),
        ("Area 1 at MID is full; so is EG.", "Area 1 at Midford is full; so is EG.", {"MID"}),
        ("The blockage WH - MID from 08:00", "The blockage Westhaven – Midford from 08:00", set()),
        ("It stopped at 60 s, at 60:00 or at 60.5", "It stopped at 60 s, at 60:00 or at 60.5", set()),
    ],
)
def test_a_note_gets_names_only_where_it_means_a_station(demo, note, named, places):
    instance = evolve(demo, stations=(*demo.stations, Station(code="60", name="Sixty")))
    assert named_note(instance, note) == (named, places)
