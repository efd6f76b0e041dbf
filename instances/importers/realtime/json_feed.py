"""GTFS-Realtime written as JSON. The standard has no such form, so each publisher spells it differently."""

import json
from typing import Any

from ....domain import InputError
from ...tables.text_files import decode
from ..notes import Notes

_OTHER_KEYS = {"entities": "entity", "stoptimeupdates": "stoptimeupdate", "tripupdates": "tripupdate"}
_OTHER_WORDS = {"CANCELLED": "CANCELED"}


def read_json(data: bytes, place: str, message: Any, notes: Notes) -> None:
    """Fill the message. Protobuf's own reader would pass over a cancellation that is spelled otherwise."""
    from google.protobuf import json_format

    try:
        document = _respelled(json.loads(decode(data, place)), message.DESCRIPTOR, place, notes)
        json_format.ParseDict(document, message, ignore_unknown_fields=True)
    except InputError:
        raise
    except (ValueError, TypeError, RecursionError, json_format.ParseError) as error:
        raise InputError(
            f"{place} is not a GTFS-Realtime message, in protobuf or JSON: {str(error)[:200]}"
        ) from None


def _respelled(given: Any, descriptor: Any, place: str, notes: Notes) -> Any:
    if isinstance(given, list):
        return [_respelled(item, descriptor, place, notes) for item in given]
    if not isinstance(given, dict):
        return given
    fields = {_plain(field.name): field for field in descriptor.fields}
    known: dict[str, Any] = {}
    for key, value in given.items():
        if value is None:
            continue
        field = fields.get(_plain(key)) or fields.get(_OTHER_KEYS.get(_plain(key), ""))
        if field is None:
            notes.add("Keys that GTFS-Realtime does not have were left out", key)
        elif field.message_type:
            known[field.name] = _respelled(value, field.message_type, place, notes)
        elif field.enum_type:
            known[field.name] = _word(value, field, place)
        elif field.type == field.TYPE_STRING and type(value) in (str, int):
            known[field.name] = str(value).strip()
        else:
            known[field.name] = value
    return known


def _plain(key: str) -> str:
    return key.strip().replace("_", "").lower()


def _word(value: Any, field: Any, place: str) -> str | None:
    word = str(value).strip().upper()
    word = _OTHER_WORDS.get(word, word)
    for known in field.enum_type.values:
        if _plain(word) in (_plain(known.name), str(known.number)):
            return known.name
    if word and field.name == "schedule_relationship":
        names = ", ".join(field.enum_type.values_by_name)
        raise InputError(f"{place}: schedule_relationship is {str(value)[:80]!r}; it must be one of {names}")
    return None
