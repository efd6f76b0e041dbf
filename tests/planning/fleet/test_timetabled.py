"""The comparison with a timetabled line, which the composition model plans."""

import pytest
from attrs import evolve
from pytest import approx

from recouple.planning.fleet import size_fleet, verify_fleet

from support.fleet_cases import LARGE, SMALL, line, plan_of


def compare(route, demand, unit_types=(SMALL,), method="priced", **settings):
    plan = plan_of([line("one", route)], [demand], unit_types, **settings)
    return plan, size_fleet(plan, timetabled_line="one", method=method)


def test_a_timetable_can_need_a_train_more_than_the_cycle_time():
    # Twice 20 + 7 minutes fit two periods. But trains return at 15 and 45, so one that is ready at 27
    # waits until 45, is back at 65, and leaves again at 90.
    _, result = compare("A 20 B", lambda _: 200)
    timetabled = result.cases["line_timetabled"]
    assert (result.cases["line_circulation"].fleet, timetabled.fleet) == ({"S": 2}, {"S": 3})
    assert timetabled.objective == approx(3 * 3 + 2 * 20 * 200 * 0.00017)


def test_it_pays_for_seats_and_keeps_the_limit_on_units():
    # These have the same carriages and price, so only the seats that are run tell them apart.
    roomy = evolve(SMALL, name="R", seats=260)
    _, result = compare("A 20 B", lambda _: 200, (roomy, SMALL))
    assert result.cases["line_timetabled"].fleet == {"R": 0, "S": 3}
    _, result = compare("A 20 B", lambda _: 700, fleet__max_units=2)
    assert result.cases["line_timetabled"].expected("seats_short") == 2 * 300


@pytest.mark.parametrize("route", ["A 40 B+ 25 C- 40 D", "A+ 25 B-! 50 C"])
def test_it_shunts_where_that_saves_units_by_either_method(route):
    def demand(leg):
        return 540 if {*leg[1:]} == ({"B", "C"} if "D" in route else {"A", "B"}) else 190

    settings = {"cost__shunting_move": 0.1, "fleet__max_carriages": 8}
    plan, result = compare(route, demand, (SMALL, LARGE), **settings)
    timetabled = result.cases["line_timetabled"]
    direct = compare(route, demand, (SMALL, LARGE), "direct", **settings)[1].cases["line_timetabled"]
    rigid = compare(route, demand, (SMALL, LARGE), fleet__shunting="never", **settings)[1].cases[
        "line_timetabled"
    ]
    assert timetabled.purchase_cost == direct.purchase_cost < rigid.purchase_cost
    assert timetabled.expected("shunting_moves") > 0 == rigid.expected("shunting_moves")

    (operation,) = timetabled.operations
    fewer = evolve(operation, units_needed=dict.fromkeys(operation.units_needed, 1))
    cases = {**result.cases, "line_timetabled": evolve(timetabled, operations=(fewer,))}
    assert any("the need for" in fault for fault in verify_fleet(plan, evolve(result, cases=cases)))
