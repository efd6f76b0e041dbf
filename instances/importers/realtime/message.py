"""Reads a GTFS-Realtime message. Its classes are generated, and come with an extra, so they go untyped."""

from typing import Any

from ....domain import InputError, Plan, Result
from ...results.folders import StrPath
from ...results.plan_files import load_plan
from ..notes import Notes
from .json_feed import read_json


def bindings() -> Any:
    """The module of the message classes."""
    try:
        from google.transit import gtfs_realtime_pb2
    except ImportError:
        raise InputError("GTFS-Realtime needs an extra: pip install 'recouple[realtime]'") from None
    # Older ones would lose a train that is cut in two, without a word.
    stop = gtfs_realtime_pb2.TripUpdate.StopTimeUpdate
    if not hasattr(getattr(stop(), "stop_time_properties", None), "pickup_type"):
        raise InputError("GTFS-Realtime needs newer bindings: pip install 'gtfs-realtime-bindings>=2.1'")
    return gtfs_realtime_pb2


def parse_message(data: bytes, place: str, notes: Notes | None = None) -> Any:
    """From protobuf or JSON. `place` names it in errors."""
    message = bindings().FeedMessage()
    from google.protobuf.message import DecodeError

    cause = "it has no header"
    try:
        message.ParseFromString(data)
    except (DecodeError, UnicodeError) as error:
        cause = str(error)
        message.Clear()
    if not message.header.gtfs_realtime_version and b"{" in data[:100]:
        cause = "it has no header with a gtfs_realtime_version"
        message.Clear()
        read_json(data, place, message, notes or Notes())
    if not message.header.gtfs_realtime_version:
        raise InputError(f"{place} is not a GTFS-Realtime message, in protobuf or JSON: {cause}")
    return message


def relationship(described: Any) -> str:
    """The schedule_relationship of a trip or a stop, such as "CANCELED"."""
    return type(described).ScheduleRelationship.Name(described.schedule_relationship)


def plan_of(result: Result | Plan | StrPath) -> Plan:
    """The plan itself, that of a result, or the one in a folder."""
    if isinstance(result, Result):
        if result.plan is None:
            raise InputError(f"the result has no plan: its status is {result.status}")
        return result.plan
    return result if isinstance(result, Plan) else load_plan(result)
