"""Instances, layouts and disruptions from public data: GTFS, GTFS-Realtime and OpenStreetMap."""

from .gtfs.importer import GtfsImport, import_gtfs
from .osm.importer import OsmImport, import_osm
from .realtime.export import export_updates
from .realtime.importer import UpdatesImport, import_updates

__all__ = [
    "GtfsImport",
    "OsmImport",
    "UpdatesImport",
    "export_updates",
    "import_gtfs",
    "import_osm",
    "import_updates",
]
