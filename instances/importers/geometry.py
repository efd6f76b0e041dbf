"""Distances on the earth."""

import math

Position = tuple[float, float]
"""Latitude and longitude, in degrees."""

EARTH_RADIUS_M = 6_371_000


def crow_km(one: Position, other: Position) -> float:
    lat, other_lat = math.radians(one[0]), math.radians(other[0])
    across = math.cos(lat) * math.cos(other_lat) * math.sin(math.radians(other[1] - one[1]) / 2) ** 2
    haversine = math.sin((other_lat - lat) / 2) ** 2 + across
    return 2 * EARTH_RADIUS_M / 1000 * math.asin(min(1, math.sqrt(haversine)))


def in_metres(position: Position, centre: Position) -> complex:
    """East, and north as the imaginary part. Good for the few kilometres of a station."""
    east = ((position[1] - centre[1] + 180) % 360 - 180) * math.cos(math.radians(centre[0]))
    return complex(east, position[0] - centre[0]) * math.radians(EARTH_RADIUS_M)


def distance_to_segment(point: complex, start: complex, end: complex) -> float:
    share = ((point - start) / (end - start)).real if end != start else 0
    return abs(point - start - (end - start) * min(1, max(0, share)))
