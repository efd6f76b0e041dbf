"""Small GTFS feeds for tests. Stations A to F lie 0.1 degrees, or 11.119 km, apart on a meridian."""

import zipfile

from recouple.domain import parse_time
from recouple.instances.importers import import_gtfs

DATE = "2025-11-04"
STEP_KM = 11.119
STOPS = "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(
    f"{code},{code}ville,{52 + at / 10:.1f},5\n" for at, code in enumerate("ABCDEF")
)
CALENDAR = (
    "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20251103,20251114\n"
)


def tables(trains, **others):
    """`trains` maps "trip[,route[,number[,block]]]" to calls such as "A 8:00, B 8:10-8:12 11.5, C -".

    After a call's stop and times comes its shape_dist_traveled. A stop in brackets is a passing point. A
    trip's direction_id may follow its block, and its shape_id is its id. A table given as None is left out.
    """
    trips = ["route_id,service_id,trip_id,trip_short_name,block_id,direction_id,shape_id"]
    stop_times = [
        "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled,pickup_type,drop_off_type"
    ]
    for described, calls in trains.items():
        trip, route, number, block, direction = [*described.split(","), "", "", "", ""][:5]
        trips.append(f"{route or 'R'},week,{trip},{number},{block},{direction},{trip}")
        for at, call in enumerate(calls.split(", "), start=1):
            stop, times, shape = [*call.split(), ""][:3]
            both = [f"{time}:00" if time else "" for time in times.split("-")]
            barred = "1,1" if stop.startswith("(") else ","
            stop_times.append(f"{trip},{both[0]},{both[-1]},{stop.strip('()')},{at * 10},{shape},{barred}")
    files = {
        "agency": "agency_id,agency_name,agency_timezone\n1,Rail,Europe/Amsterdam\n2,Other,Europe/Paris\n",
        "routes": "route_id,agency_id,route_short_name,route_type\nR,1,Local,2\nX,1,IC 1,102\nY,2,IC 2,100\n"
        "bus,1,Bus,3\nreplaced,1,Replacement,110\n",
        "stops": STOPS,
        "calendar": CALENDAR,
        "trips": "\n".join(trips) + "\n",
        "stop_times": "\n".join(stop_times) + "\n",
    }
    return {f"{name}.txt": text for name, text in (files | others).items() if text is not None}


def zipped(folder, files):
    path = folder / "feed.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def imported(folder, trains, options=None, **others):
    return import_gtfs(zipped(folder, tables(trains, **others)), **{"date": DATE, **(options or {})})


def said(result, words):
    return any(words in note for note in result.notes)


def sections(result):
    return " ".join(section.origin + section.destination for section in result.instance.sections)


def turns(result):
    """The connections between trains, and any at which a train splits or combines."""
    return {
        (c.from_trip, c.to_trip, c.position)
        for c in result.instance.connections
        if c.position or c.from_trip[:-2] != c.to_trip[:-2]
    }


def placed(**places):
    return "stop_id,stop_lat,stop_lon\n" + "".join(
        f"{code},{y / 10},{5 + x / 10}\n" for code, (x, y) in places.items()
    )


def clock(*texts):
    return tuple(map(parse_time, texts))
