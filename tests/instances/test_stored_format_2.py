"""Format 2 opens in every later release. Never write these files afresh; add a folder.

The line from M to B is blocked and train 201 is cancelled. 101 turns into 102, which also gets a unit that is
transferred from yard 9 to yard 8. 202 gets its unit by an empty run, or else starts late, at M.
"""

import pytest

from recouple.domain import (
    Blockage,
    Cancellation,
    Delay,
    Placement,
    Reallocation,
    StockTarget,
    Transfer,
    parse_time,
)
from recouple.engine import load_incident, reschedule, verify
from recouple.instances import load_instance, load_result

from support.hub_cases import new_turns
from support.saved_files import STORED
from support.small_railway import move

FOLDER = STORED.with_name("format-2")
RUN = "empty-C-A-0830-U"


@pytest.fixture(scope="module")
def day():
    return load_instance(FOLDER / "instance")


def test_the_instance_opens_with_its_fleet_tables_and_unit_numbers(day):
    assert (day.unit_types[0].km_cost, day.allowed_compositions) == (0.5, (("U",), ("U", "U")))
    assert day.reallocations == (Reallocation(station="M", type="U", minutes=12),)
    assert day.stock_targets == (StockTarget(station="M", type="U", most_opening=2),)
    assert [trip.id for trip in day.trips if trip.types == ("U",)] == ["102-B", "102-M"]
    assert [trip.id for trip in day.trips if trip.optional] == ["E9-A"]
    assert [station.code for station in day.stations if not station.turning] == ["N"]
    assert day.plan.area_stock == {("M", "9", "U"): 2}
    assert (day.plan.units["102-B"], day.plan.unit_homes["0046"]) == (("0042", "0043"), ("M", "U"))


@pytest.mark.parametrize("name", ["result", "cut-short.xlsx", "incident"])
def test_each_result_opens_with_its_turn_transfer_and_yard_tracks_and_verifies(day, name):
    result = load_result(FOLDER / name)
    plan, coupling = result.plan, move(result, "couple", "102-M")
    assert (result.status, result.settings.reschedule.rules) == ("optimal", "physical")
    assert new_turns(result) == {("101-A", "102-M"): ("scheduled", "1")}
    west = Placement(station="M", trip="102-M", event="departure", platform="1", route=("W", "U"))
    assert west in plan.placements
    assert (coupling.side, coupling.area, coupling.other_trip) == ("front", "8", "101-A")
    unit = {"type": "U", "units": 1, "unit_names": ("0045",)}
    assert plan.transfers == (
        Transfer(station="M", from_area="9", to_area="8", start=parse_time("08:17"), **unit),
    )
    assert [(stay.track, stay.position) for stay in plan.track_stays if stay.unit == "0045"] == [
        ("9", 2),
        ("8", 1),
    ]
    assert verify(day, result) == []


def test_the_remedies_open_whole():
    brought, cut = load_result(FOLDER / "result"), load_result(FOLDER / "cut-short.xlsx")
    [run] = brought.plan.empty_runs
    assert (run.id, run.km, [call.station for call in run.calls]) == (RUN, 20, ["C", "M", "A"])
    assert brought.plan.units[RUN] == brought.plan.units["202-A"] == ("0044",)
    # Running, off-balances, three couplings and an uncoupling, the transfer, and the empty run.
    assert brought.objective == pytest.approx(140 + 35 + 60 + 301 + 50 + 120)
    assert (cut.plan.units["202-A"], cut.plan.units["202-M"]) == ((), ("0046",))


@pytest.mark.parametrize("name", ["result", "cut-short.xlsx"])
def test_each_result_can_be_rescheduled_from(day, name):
    stored = load_result(FOLDER / name)
    update = reschedule(day, stored.plan.disruption, plan=stored, now="08:40", settings=stored.settings)
    assert (update.plan.units, update.plan.transfers) == (stored.plan.units, stored.plan.transfers)


def test_the_incident_goes_on_with_the_change_that_was_pending(day):
    incident = load_incident(day, FOLDER / "incident")
    assert (incident.now, incident.plan_number) == (parse_time("08:40"), 2)
    assert [entry.value for entry in incident.entries] == [
        Blockage(between=("M", "B"), start="08:10", end="09:10"),
        Cancellation(trains="201"),
        Delay(train="202", minutes=3),
    ]
    assert [step.kind for step in incident.history] == ["add", "add", "accept", "extend", "accept", "add"]
    assert [step.by for step in incident.history if step.kind == "accept"] == ["Ada", "Bo"]
    incident.accept(incident.propose())
    assert "202-A" in incident.accepted.plan.late and incident.accepted.plan.units[RUN] == ("0044",)
