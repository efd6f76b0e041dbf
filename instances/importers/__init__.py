"""Instances, layouts and disruptions from public data: GTFS, GTFS-Realtime and OpenStreetMap."""

from .gtfs import GtfsImport, import_gtfs
from .osm import OsmImport, import_osm
from .realtime import UpdatesImport, import_updates
from .realtime_export import export_updates

__all__ = [
    "GtfsImport",
    "OsmImport",
    "UpdatesImport",
    "export_updates",
    "import_gtfs",
    "import_osm",
    "import_updates",
]
