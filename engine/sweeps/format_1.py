"""Recognises the runs in a folder of format 1, whose digests cover fewer attributes."""

from typing import Any

from attrs import fields_dict

from .runs import counted_attributes, digest

RULES = "zhu_2022"
"""The only rules that format 1 knew."""
VERSION = "0.1.0"

_ATTRIBUTES = {
    "Blockage": "between start end",
    "Cancellation": "trips trains",
    "Closure": "station start end platform switch yard",
    "CompositionSettings": "max_carriages continuity first_class_factor",
    "Connection": "from_trip to_trip reverses position short_turn",
    "Delay": "train minutes start",
    "DemandChange": "between start end factor extra",
    "Disruption": (
        "blockages cancellations turns delays failures demand_changes closures forbidden_moves now"
    ),
    "Driver": "id station start end break_min break_earliest break_latest",
    "DriverBreak": "driver station start end",
    "DriverSettings": "enabled before_min after_min",
    "Edge": "from_node from_port to_node to_port length_m track use toward direction",
    "Failure": "time unit trip position",
    "ForbiddenMove": "kind trip",
    "Instance": (
        "unit_types stations trips settings connections sections traffic drivers stock_targets layouts plan"
    ),
    "Layout": "nodes edges routes",
    "Move": (
        "station kind trip train time units platform checked compulsory settled status platform_time "
        "start end yard route driver reason blocked_by"
    ),
    "Node": "name kind moves x y",
    "Obstacle": "train point start end",
    "Plan": (
        "compositions opening_stock units unit_homes connections moves retimings breaks disruption now "
        "blocked late day_plan"
    ),
    "PlanSettings": (
        "carriage_km shortage_hour shortage_km coupled_unit uncoupled_unit shunting_move imbalance_unit "
        "unit_cost cyclic seats_required max_shortage_share max_carriage_km max_shortage_hours "
        "max_shortage_km max_shunting_moves"
    ),
    "RebalanceSettings": (
        "headway_min max_dwell_min max_carriages max_length_m station_tracks speed_kmh step_s finish_hour "
        "must_add_up"
    ),
    "RescheduleSettings": (
        "carriage_km shortage_hour cancelled_trip off_balance_unit new_coupled_unit new_uncoupled_unit "
        "changed_trip overflow_carriage"
    ),
    "Retiming": "station train arrival_delay_s departure_delay_s arrival_trip departure_trip",
    "Route": "platform nodes yard toward direction",
    "SearchSettings": "gap strategy order batch_size max_shifted_trains max_total_delay_min max_objective",
    "Section": "origin destination km run_min tracks",
    "Settings": "composition plan reschedule turning station drivers search rebalance",
    "Station": (
        "code name lat lon shunting couple_side uncouple_side reallocation_min storage_carriages tracks"
    ),
    "StationSettings": (
        "headway_min max_delay_min point_time_min shunt_earliest_min shunt_latest_min stand_min check_turns"
    ),
    "StockTarget": "station type opening closing",
    "Trip": (
        "id train line origin departure destination arrival km demand demand_first families max_carriages "
        "max_length_m from_platform to_platform"
    ),
    "Turn": "arrival departure reverses",
    "TurningSettings": "shortest_min longest_min",
    "UnitType": "name carriages seats count family length_m seats_first cost",
}
"""All that its digests cover, so that a new attribute needs no entry here."""


def format_1_digest(*values: object) -> str:
    """The digest that format 1 gave these values, whatever rules they name.

    An attribute that it lacked counts only if it is in use, and then no run of that format matches.
    """
    return digest(*values, counted=_counted)


def _counted(value: Any) -> list[str]:
    known = _ATTRIBUTES.get(type(value).__name__, "").split()
    return [name for name in counted_attributes(value) if name in known or _is_in_use(value, name)]


def _is_in_use(value: Any, name: str) -> bool:
    given, default = getattr(value, name), fields_dict(type(value))[name].default
    return name != "rules" and bool(given if hasattr(default, "factory") else given != default)
