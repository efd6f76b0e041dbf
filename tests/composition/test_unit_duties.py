from recouple.domain import Blockage, Connection, Disruption, Instance, Plan, Station, Trip, UnitType
from recouple.engine import reschedule


def test_a_unit_from_a_standing_train_is_not_spent_while_another_is_in_stock():
    """Trip c has left with one of M's units. If that is the spare, b can still keep both of its own."""
    legs = [
        ("a", "A", "07:00", "M", "08:00", "UU"),
        ("b", "M", "10:00", "B", "11:00", "U"),
        ("c", "M", "08:40", "C", "09:00", "U"),
        ("z", "C", "09:30", "B", "10:00", "U"),
        ("x", "B", "12:00", "C", "13:00", "U"),
        ("y", "B", "12:10", "C", "13:10", "U"),
    ]
    instance = Instance(
        unit_types=[UnitType(name="U", carriages=4, seats=400, count=3)],
        stations=[Station(code=code) for code in "AMBC"],
        trips=[
            Trip(id=n, train=n, line=n, origin=a, departure=leaves, destination=b, arrival=arrives, km=10)
            for n, a, leaves, b, arrives, _ in legs
        ],
        connections=[Connection(from_trip="a", to_trip="b", reverses=True)],
        plan=Plan(
            compositions={leg[0]: tuple(leg[5]) for leg in legs}, opening_stock={("A", "U"): 2, ("M", "U"): 1}
        ),
    )
    result = reschedule(
        instance, Disruption(blockages=[Blockage(between=["C", "B"], start="09:10", end="09:40")])
    )
    assert result.plan.compositions["b"] == ("U", "U")
    assert result.terms["cancelled_trip"].amount == 0
