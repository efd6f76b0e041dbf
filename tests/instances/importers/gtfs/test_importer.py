"""Reading feeds: files, calendars, stops, times and distances."""

import datetime as dt
import tracemalloc

import pytest

from recouple.domain import InputError
from recouple.instances import load_disruption, load_instance
from recouple.instances.importers import import_gtfs
from recouple.instances.importers.gtfs import feed as gtfs_feed

from support.gtfs_feeds import CALENDAR, DATE, STEP_KM, STOPS, clock, imported, said, tables, zipped

PLAIN = {"1": "A 8:00, B 8:10-8:12, C 8:22", "2": "C 8:40, B 8:50, A 9:00"}
MIXED = {
    "1": "A 8:00, B 8:10",
    "2,X": "A 9:00, B 9:10",
    "3,Y": "A 10:00, B 10:10",
    "4,bus": "A 11:00, B 11:10",
    "5,replaced": "A 12:00, B 12:10",
}


def times(result):
    return [(trip.departure, trip.arrival) for trip in result.instance.trips]


def test_the_folder_holds_what_is_returned(tmp_path):
    result = imported(tmp_path, PLAIN, {"out": tmp_path / "day", "date": dt.date(2025, 11, 4)})
    assert load_instance(tmp_path / "day") == result.instance
    assert load_disruption(tmp_path / "day" / "disruption.toml") == result.disruption
    assert "placeholder" in (tmp_path / "day" / "import-notes.txt").read_text()
    assert [trip.id for trip in result.instance.trips] == ["1-01", "1-02", "2-01", "2-02"]
    assert times(result)[:2] == [clock("8:00", "8:10"), clock("8:12", "8:22")]


def test_an_earlier_import_is_not_overwritten(tmp_path):
    imported(tmp_path, PLAIN, {"out": tmp_path / "day"})
    with pytest.raises(InputError, match="already exists"):
        imported(tmp_path, PLAIN, {"out": tmp_path / "day"})


def lines(change):
    return lambda name, text: (name, "".join(change(line) + "\n" for line in text.splitlines()))


SPELLINGS = {
    "subfolder": lambda name, text: (f"export/gtfs/{name}", text),
    "backslashes": lambda name, text: (f"gtfs\\{name}", text),
    "capitals": lambda name, text: (name.upper(), text.replace("stop_id", "Stop_ID")),
    "mark": lambda name, text: (name, text.encode("utf-8-sig")),
    "utf-16": lambda name, text: (name, text.encode("utf-16")),
    "windows-1252": lambda name, text: (name, text.encode("cp1252")),
    "carriage returns": lambda name, text: (name, text.replace("\n", "\r\n")),
    "empty rows": lambda name, text: (name, "\n" + text.replace("\n", "\n\n,,\n")),
    "sep line": lambda name, text: (name, "sep=;\n" + text.replace(",", ";")),
    "padded": lines(lambda line: " " + line.replace(",", " , ") + " "),
    "quoted": lines(lambda line: '"' + line.replace(",", '", "') + '"'),
    "tabs": lines(lambda line: line.replace(",", "\t")),
    "decimal commas": lines(lambda line: line.replace(",", ";").replace(".", ",")),
    "short rows": lines(lambda line: line.rstrip(",")),
    "rows reversed": lambda name, text: (name, "\n".join([*text.split("\n")[:1], *text.split("\n")[:0:-1]])),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_same_instance(tmp_path, spelling):
    files = tables(PLAIN, stops=STOPS.replace("Aville", "Köln"))
    clean = import_gtfs(zipped(tmp_path, files), date=DATE).instance
    other = dict(SPELLINGS[spelling](*file) for file in files.items()) | {"__MACOSX/stop_times.txt": b"\0"}
    assert import_gtfs(zipped(tmp_path, other), date=DATE).instance == clean
    assert clean.stations[0].name == "Köln"


def test_a_folder_is_a_feed(tmp_path):
    (tmp_path / "feed" / "inner").mkdir(parents=True)
    for name, text in tables(PLAIN).items():
        (tmp_path / "feed" / "inner" / name).write_text(text)
    assert import_gtfs(tmp_path / "feed", date="20251104").instance == imported(tmp_path, PLAIN).instance


def test_only_required_files_and_columns(tmp_path):
    result = imported(
        tmp_path,
        {},
        agency=None,
        routes="route_id,route_type\nR,2\n",
        stops="stop_id\nA\nB\n",
        trips="route_id,service_id,trip_id\nR,week,t\n",
        stop_times="trip_id,stop_id,stop_sequence,departure_time\nt,A,0,8:00\nt,B,1,8:30\n",
        transfers="",
        frequencies="trip_id,start_time,end_time,headway_secs\n",
    )
    (trip,) = result.instance.trips
    assert (trip.line, trip.km) == ("R", 30)
    assert said(result, "60 km/h")


@pytest.mark.parametrize(
    ("options", "ours", "traffic"),
    [
        ({}, "123", ""),
        ({"routes": ["local"]}, "1", "23"),
        ({"routes": "IC*"}, "23", "1"),
        ({"routes": ["R", "Y"]}, "13", "2"),
        ({"agencies": ["Other"]}, "3", "12"),
        ({"routes": ["IC*"], "agencies": ["1"]}, "2", "13"),
        ({"route_types": [3, 110]}, "45", ""),
    ],
)
def test_chosen_routes_are_trips_and_the_rest_traffic(tmp_path, options, ours, traffic):
    instance = imported(tmp_path, MIXED, options).instance
    assert "".join(trip.train for trip in instance.trips) == ours
    assert "".join(trip.train for trip in instance.traffic) == traffic


def test_calendars(tmp_path):
    header = "service_id,date,exception_type\n"
    assert imported(
        tmp_path, PLAIN, calendar=None, calendar_dates=header + "week,20251104,1\n"
    ).instance.trips
    assert imported(tmp_path, PLAIN, {"date": "2025-11-08"}, calendar_dates=header + "week,20251108,1\n")
    with pytest.raises(InputError, match="2025-11-03, 2025-11-05 to 2025-11-07, 2025-11-10 to 2025-11-14;"):
        imported(tmp_path, PLAIN, calendar_dates=header + "week,20251104,2\n")
    with pytest.raises(InputError, match="nearest date is 2025-11-10"):
        imported(tmp_path, PLAIN, {"date": "2025-11-09"}, calendar=CALENDAR.replace("20251114", "99991231"))


def test_platforms_merge_into_their_station(tmp_path):
    stops = (
        "stop_id,stop_name,stop_lat,stop_lon,parent_station,platform_code\n"
        "NA,Namur,52,5,,\na1,Namur 7,52,5,NA,07\na2,Namur 8,52,5,NA,\n"
        "rear,,,,a1,\nb1,Bree,52.1,5,unlisted,1\n"
    )
    trains = {"1": "a1 8:00, b1 8:10", "2": "b1 8:30, a2 8:40", "3": "rear 9:00, b1 9:10"}
    instance = imported(tmp_path, trains, stops=stops).instance
    assert [(s.code, s.name, s.lat) for s in instance.stations] == [
        ("NA", "Namur", 52),
        ("unlisted", "Bree", 52.1),
    ]
    assert [(t.from_platform, t.to_platform) for t in instance.trips] == [
        ("07", "1"),
        ("1", ""),
        ("07", "1"),
    ]


def test_a_track_column_gives_platforms(tmp_path):
    stop_times = "trip_id,stop_id,stop_sequence,arrival_time,track\n1,A,1,8:00:00,14\n1,B,2,8:10:00,2\n"
    (trip,) = imported(tmp_path, {"1": "A 8:00"}, stop_times=stop_times).instance.trips
    assert (trip.from_platform, trip.to_platform) == ("14", "2")


def test_namesakes_merge_only_when_they_are_close(tmp_path):
    stops = STOPS + "B2,Bville,52.1002,5\nfar,Bville,53,5\n"
    instance = imported(
        tmp_path, {"1": "A 8:00, B 8:10", "2": "B2 8:30, A 8:40, far 9:40"}, stops=stops
    ).instance
    assert [station.code for station in instance.stations] == ["A", "B", "far"]
    assert ("1-01", "2-01") in [(c.from_trip, c.to_trip) for c in instance.connections]


@pytest.mark.parametrize(
    ("calls", "expected", "note"),
    [
        ("A 23:50, B 24:05, C 49:00", ["23:50 24:05", "24:05 49:00"], ""),
        ("A 23:50, B 0:05, C 0:20", ["23:50 24:05", "24:05 24:20"], "next day"),
        ("A 8:00, B -, D 8:30", ["8:00 8:10", "8:10 8:30"], "Blank times"),
        ("A -8:00, B 8:10-, C 8:20-", ["8:00 8:10", "8:10 8:20"], ""),
        ("A 8:00, B 8:00, C 8:00", ["8:00 8:00", "8:00 8:00"], ""),
        ("A 8:00, B 8:10-8:09, C 8:20", ["8:00 8:10", "8:10 8:20"], "set equal"),
        ("A -, B 8:10, C 8:20, D -", ["8:10 8:20"], "no time"),
        ("A 8:00, B 8:10, B 8:15, C 8:25", ["8:00 8:10", "8:15 8:25"], ""),
    ],
)
def test_times(tmp_path, calls, expected, note):
    result = imported(tmp_path, {"1": calls})
    assert times(result) == [clock(*leg.split()) for leg in expected]
    assert said(result, note)


def test_a_trip_with_one_stop_is_named(tmp_path):
    result = imported(tmp_path, PLAIN | {"stub": "A 7:00"})
    assert len(result.instance.trips) == 4
    assert said(result, "left out: stub")


def test_frequencies(tmp_path):
    frequencies = (
        "trip_id,start_time,end_time,headway_secs\n1,06:00:00,07:00:00,1800\n1,07:00:00,07:03:00,90\n"
    )
    trips = imported(tmp_path, {"1,,,block": "A 0:00-0:01, B 0:11"}, frequencies=frequencies).instance.trips
    assert [trip.train for trip in trips] == ["1@0600", "1@0630", "1@0700", "1@070130"]
    assert (trips[3].departure, trips[3].arrival) == clock("7:01:30", "7:11:30")


def test_trains_that_share_a_number_are_told_apart(tmp_path):
    trains = {"a,,7": "A 8:00, B 8:10", "b,,7": "B 8:10, A 8:20", "c,,7.2": "A 9:00, B 9:10"}
    assert [trip.train for trip in imported(tmp_path, trains).instance.trips] == ["7", "7.3", "7.2"]


@pytest.mark.parametrize("per_km", [1, 1000, 1 / 1.609344, 1 / 0.0003048])
def test_distances_in_any_unit(tmp_path, per_km):
    trains = {"1": f"A 8:00 0, B 8:10 {12 * per_km}, C 8:20 {27 * per_km}", "2,X": "E 8:00 0, F 8:10 13"}
    assert sorted(trip.km for trip in imported(tmp_path, trains).instance.trips) == pytest.approx(
        [12, 13, 15]
    )


@pytest.mark.parametrize(
    ("calls", "stops", "km"),
    [
        ("A 8:00, B 8:10", STOPS, STEP_KM),
        ("A 8:00 NaN, B 8:10 NaN", STOPS, STEP_KM),
        ("A 8:00 0, B 8:10 0", STOPS, STEP_KM),
        ("A 8:00 0, B 8:10 0.5", STOPS, 1.15 * STEP_KM),
        ("A 8:00 0, B 8:10 14000", "stop_id\nA\nB\n", 14),
        ("A 8:00, B 8:10", STOPS.replace("52.1,5", "0,0"), 10),
    ],
)
def test_distances_from_what_there_is(tmp_path, calls, stops, km):
    assert imported(tmp_path, {"1": calls}, stops=stops).instance.trips[0].km == pytest.approx(km, abs=0.01)


FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"


@pytest.mark.parametrize(
    ("options", "others", "message"),
    [
        ({"date": "04/11/2025"}, {}, "year-month-day"),
        ({"routes": ["Locl"]}, {}, "did you mean 'Local'"),
        ({}, {"routes": "route_id,route_type\nR,1\n"}, "no rail routes. It has 1 of type 1"),
        ({}, {"calendar": None}, "no calendar.txt or calendar_dates.txt"),
        ({}, {"stops": None}, "it has no stops.txt"),
        ({}, {"stops": "name\nA\n"}, "stops.txt has no column stop_id"),
        ({}, {"stops": "stop_id\nA\n"}, "has times at two stations of stops.txt"),
        ({}, {"stops": STOPS.replace("Bville", '"Bville')}, "line 3: a quotation mark is never closed"),
        ({}, {"stops": STOPS.replace("Bville", "B, Central")}, "line 3: it has 5 cells"),
        ({}, {"stops": STOPS + "B,Elsewhere,40,3\n"}, "line 8: stop_id is 'B'"),
        (
            {},
            {"stop_times": "trip_id,stop_id,stop_sequence,arrival_time\n1,A,1,8h\n"},
            "arrival_time is '8h'",
        ),
        ({}, {"stop_times": "trip_id,stop_id,stop_sequence\n1,A,1\n1,B,1\n"}, "line 3: stop_sequence"),
        ({}, {"stop_times": "trip_id,stop_id,stop_sequence\n"}, "has times at two stations"),
        ({}, {"frequencies": FREQUENCIES + "1,6:00:00,7:00:00,0\n"}, "headway_secs is '0'"),
        ({}, {"frequencies": FREQUENCIES + "1,0:00:00,900:00:00,1\n"}, "more than 500,000 legs"),
        ({}, {"stops": "stop_id\n" + "x" * 200_000}, "a line of more than"),
        ({}, {"stop_times": b"\n" * 30_000_000}, "200 times its packed size"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, options, others, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, PLAIN, options | {"out": tmp_path / "day"}, **others)
    assert [path.name for path in tmp_path.iterdir()] == ["feed.zip"]


def test_what_is_not_one_whole_feed(tmp_path):
    twice = {f"{folder}/{name}": text for folder in "ab" for name, text in tables(PLAIN).items()}
    with pytest.raises(InputError, match="several feeds, in a, b"):
        import_gtfs(zipped(tmp_path, twice), date=DATE)
    with pytest.raises(InputError, match=r"zips inside: rail\.zip"):
        import_gtfs(zipped(tmp_path, {"rail.zip": b""}), date=DATE)
    data = zipped(tmp_path, tables(PLAIN)).read_bytes()
    at = data.index(b"stop_times.txt") + 30
    for broken, message in (data[:300], "not a whole zip"), (data[:at] + b"????" + data[at + 4 :], "damaged"):
        (tmp_path / "feed.zip").write_bytes(broken)
        with pytest.raises(InputError, match=message):
            import_gtfs(tmp_path / "feed.zip", date=DATE)


def test_paths_in_a_zip_are_only_names(tmp_path):
    (inner := tmp_path / "inner").mkdir()
    files = {f"../{name}": text for name, text in tables(PLAIN).items()}
    assert len(import_gtfs(zipped(inner, files), date=DATE, out=inner / "day").instance.trips) == 4
    assert list(tmp_path.iterdir()) == [inner]


def test_other_trips_stop_times_are_neither_kept_nor_counted(tmp_path, monkeypatch):
    files = tables(PLAIN)
    files["stop_times.txt"] += "".join(f"bus{n},8:00:00,8:00:00,A,{n},\n" for n in range(60_000))
    feed = zipped(tmp_path, files)
    monkeypatch.setattr(gtfs_feed, "MAX_KEPT_ROWS", 100)
    expected = import_gtfs(feed, date=DATE).instance
    tracemalloc.start()
    try:
        assert import_gtfs(feed, date=DATE).instance == expected
        assert tracemalloc.get_traced_memory()[1] < len(files["stop_times.txt"]) / 2
    finally:
        tracemalloc.stop()
    assert len(expected.trips) == 4
