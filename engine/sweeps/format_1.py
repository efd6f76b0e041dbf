"""Recognises the runs in a folder of format 1, whose digests cover fewer attributes."""

from typing import Any

from attrs import fields_dict

from .runs import counted_attributes, digest

RULES = "zhu_2022"
"""The only rules that format 1 knew."""
VERSION = "0.1.0"

_ADDED_SINCE = {
    "Blockage": ("open_ended",),
    "Cancellation": ("overdue",),
    "Closure": ("open_ended",),
    "Delay": ("overdue",),
    "DemandChange": ("open_ended",),
    "Disruption": ("pinned_moves", "places", "literal_times"),
    "Edge": ("area",),
    "ForbiddenMove": ("departure",),
    "Move": ("other_trip", "side", "area"),
    "Plan": ("area_stock", "track_stays", "turns", "placements", "transfers", "relocations", "alerts"),
    "RescheduleSettings": ("rules", "changed_turn", "conflict", "transferred_unit", "clearing_min"),
    "Route": ("end",),
    "Station": ("turning",),
    "StationSettings": ("transfer_min",),
    "TurningSettings": ("horizon_min",),
}


def format_1_digest(*values: object) -> str:
    """The digest that format 1 gave these values, whatever rules they name.

    An attribute that it lacked counts only if it is in use, and then no run of that format matches.
    """
    return digest(*values, counted=_counted)


def _counted(value: Any) -> list[str]:
    added = _ADDED_SINCE.get(type(value).__name__, ())
    return [name for name in counted_attributes(value) if name not in added or _is_in_use(value, name)]


def _is_in_use(value: Any, name: str) -> bool:
    given, default = getattr(value, name), fields_dict(type(value))[name].default
    return name != "rules" and bool(given if hasattr(default, "factory") else given != default)
