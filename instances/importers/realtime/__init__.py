"""GTFS-Realtime, in and out."""
