"""The OpenAPI description: what Litestar makes of the routes, and what it cannot see.

Disruptions are read by the same lenient reader as files, and outcomes are stored as they were written, so the
handlers pass both as plain JSON. Their types are made here from the library's own classes, and follow them.
"""

from typing import Any, get_args, get_origin

import msgspec
from attrs import NOTHING, fields

from ...domain import Progress, Round
from ...domain.result import SolveStatus
from ...instances.disruptions import ENTRIES, TIME_KEYS
from ..report.actions.briefing import Action, Figures
from ..report.actions.figures import FROM_NOW

JsonSchema = dict[str, Any]

_TEXT, _NUMBER, _WHOLE, _FLAG = ({"type": name} for name in ("string", "number", "integer", "boolean"))
_TIME = {"type": "string", "description": "HH:MM or HH:MM:SS; hours may pass 24."}
_BYTES = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


def completed(described: JsonSchema) -> JsonSchema:
    """Litestar's description, with the types, the binary bodies, and 422 for bad input."""
    paths, schemas = described["paths"], described["components"]["schemas"]
    schemas |= _disruption_types() | _result_types()
    entries = {"oneOf": [_ref("Disruption"), _TEXT | {"description": "The text of a disruption file."}]}
    for owner, name, schema in (
        ("JobRequest", "disruption", entries),
        ("IncidentRequest", "add", entries),
        ("ChangeRequest", "add", entries),
        ("ListedEntry", "value", _ref("Disruption")),
        ("SuggestedEntry", "value", _ref("Disruption")),
        ("StoredInstance", "example_blockage", _ref("Blockage")),
        ("Job", "outcome", _or_null(_ref("Outcome"))),
    ):
        schemas[owner]["properties"][name] = schema

    def reply(path: str, content: JsonSchema) -> None:
        paths[path]["get"]["responses"]["200"]["content"] = content

    reply("/jobs/{job_id}/actions", {"application/json": {"schema": _list(_ref("Action"))}})
    reply("/jobs/{job_id}/result", {"application/json": {"schema": _ref("WholeResult")}})
    reply("/jobs/{job_id}/events", {"text/event-stream": {"schema": _TEXT, "x-event": _ref("JobEvent")}})
    reply("/jobs/{job_id}/result.zip", _BYTES | {"application/zip": _BYTES["application/octet-stream"]})
    for path in "/instances", "/incidents/{incident_id}/realtime":
        paths[path]["post"]["requestBody"] = {"required": True, "content": _BYTES}
    bad_input = paths["/instances"]["post"]["responses"]["422"]
    for path in paths.values():
        for operation in path.values():
            if operation["responses"].pop("400", None):
                operation["responses"]["422"] = bad_input
    return described


def _disruption_types() -> dict[str, JsonSchema]:
    kinds = {kind.__name__: _of_class(kind, times=TIME_KEYS) for _, kind in ENTRIES.values()}
    lists = {key: _list(_ref(kind.__name__)) for key, (_, kind) in ENTRIES.items()}
    return kinds | {"Disruption": _object({"now": _TIME, "literal_times": _FLAG, **lists}, required=[])}


def _result_types() -> dict[str, JsonSchema]:
    """What a job stored by an older release lacks is not required."""
    maybe_number, maybe_entry = _or_null(_NUMBER), _or_null(_ref("Disruption"))
    first = {
        "status": {"type": "string", "enum": list(get_args(SolveStatus))},
        **dict.fromkeys(["objective", "bound", "gap"], maybe_number),
        "terms": {"type": "object", "additionalProperties": _NUMBER},
        "iterations": _WHOLE,
        "seconds": _NUMBER,
        "notes": _list(_TEXT),
    }
    outcome = first | {"figures": _or_null(_ref("Figures")), "crowded": _list(_ref("CrowdedTrip"))}
    outcome["in_force"] = _or_null(_ref("FiguresInForce"))
    outcome["untried"] = _list(_TEXT) | {"description": "If trips are cancelled, the remedies that were off."}
    actions = {"actions": _list(_ref("Action"))}
    action, figures = _of_class(Action), _of_class(Figures)
    action["properties"] |= {
        "time": _or_null(_TIME),
        "station_name": _TEXT,
        "call_trains": _list(_TEXT) | {"description": "The train's numbers as it arrives and leaves here."},
        "needs_person": _FLAG,
        "refuse": maybe_entry | {"description": "Add this to an incident to refuse the move or turn."},
        "pin": maybe_entry | {"description": "Add this to pin it."},
    }
    crowded = dict.fromkeys(["train", "trip", "departure", "origin_name", "destination_name"], _TEXT)
    crowded |= dict.fromkeys(["passengers", "seats", "standing"], _WHOLE)
    events = {"state": "Job", "started": "StartedEvent", "progress": "Progress", "plan": "PlanEvent"}
    tables = {"type": "object", "additionalProperties": _list({"type": "object"})}
    return {
        "Action": action,
        "Figures": figures,
        "FiguresInForce": _object({name: figures["properties"][name] for name in FROM_NOW})
        | {"description": "Those of the plan in force, from the same time."},
        "CrowdedTrip": _object(crowded | {"seats_before": _or_null(_WHOLE)}),
        "Outcome": _object(outcome, required=list(first)),
        "WholeResult": _object(first | actions | {"tables": tables}),
        "Round": _of_class(Round),
        "Progress": _of_class(Progress),
        "StartedEvent": _object({"worker": _WHOLE, "warm": _FLAG}),
        "PlanEvent": _object(outcome | actions, required=[*first, *actions]),
        "JobEvent": {
            "description": "The data of an event: " + ", ".join(f"{v} for `{k}`" for k, v in events.items()),
            "anyOf": [_ref(name) for name in events.values()],
        },
    }


def _of_class(kind: type, *, times: tuple[str, ...] = ()) -> JsonSchema:
    """With no defaults, or a generated client would send them all."""
    properties = {}
    for field in fields(kind):
        schema = msgspec.json.schema_components([field.type], ref_template=_ref("{name}")["$ref"])[0][0]
        if get_origin(field.type) is not None and "enum" in schema:
            schema["type"] = "string"
        properties[field.name] = _TIME if field.name in times else schema
    required = [field.name for field in fields(kind) if field.default is NOTHING]
    return _object(properties, required=required) | {"description": (kind.__doc__ or "").partition("\n")[0]}


def _object(properties: JsonSchema, *, required: list[str] | None = None) -> JsonSchema:
    required = list(properties) if required is None else required
    return {"type": "object", "properties": properties, "required": required}


def _ref(name: str) -> JsonSchema:
    return {"$ref": f"#/components/schemas/{name}"}


def _list(item: JsonSchema) -> JsonSchema:
    return {"type": "array", "items": item}


def _or_null(schema: JsonSchema) -> JsonSchema:
    return {"oneOf": [schema, {"type": "null"}]}
