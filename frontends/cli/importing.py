"""`recouple import` and `recouple export`."""

import shlex
import textwrap
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from . import console, options

NewFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="A new or empty folder.")]
OutFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="Only an earlier one is replaced.")]
Imported = Annotated[Path, typer.Argument(metavar="INSTANCE", help="As `import gtfs` wrote it.")]


def register(app: typer.Typer) -> None:
    importing = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    importing.command("gtfs")(gtfs)
    importing.command("osm")(osm)
    importing.command("updates")(updates_in)
    app.add_typer(importing, name="import", help="Read GTFS, GTFS-Realtime or OpenStreetMap.")
    exporting = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    exporting.command("updates")(updates_out)
    app.add_typer(exporting, name="export", help="Write a result as GTFS-Realtime.")


def gtfs(
    feed: Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS zip or folder.")],
    date: Annotated[str, typer.Option("--date", metavar="YYYY-MM-DD", help="The service day.")],
    out: NewFolder,
    routes: Annotated[
        list[str] | None,
        typer.Option(
            "--route", metavar="NAME", help="Plan only these; the rest is traffic. An id, a name or 'IC*'."
        ),
    ] = None,
    agencies: Annotated[
        list[str] | None, typer.Option("--agency", metavar="NAME", help="Likewise, by agency.")
    ] = None,
    route_types: Annotated[
        list[int] | None,
        typer.Option(
            "--route-type", metavar="N", help="Import these types in place of rail, such as 1 for metro."
        ),
    ] = None,
    fleet: Annotated[
        Path | None, typer.Option("--fleet", metavar="FILE", help="Your units, as in unit_types.csv.")
    ] = None,
    demand: Annotated[
        Path | None,
        typer.Option("--demand", metavar="FILE", help="Passengers by line, train, stretch or hour."),
    ] = None,
) -> None:
    """Turn one day of a GTFS feed into an instance. --route, --agency and --route-type may be repeated."""
    from ...domain import format_time
    from ...instances.importers.gtfs.importer import DISRUPTION_FILE, NOTES_FILE, import_gtfs

    imported = import_gtfs(
        feed,
        date=date,
        out=out,
        routes=routes or (),
        agencies=agencies or (),
        route_types=route_types or (),
        fleet=fleet,
        demand=demand,
    )
    instance, (blockage,) = imported.instance, imported.disruption.blockages
    counts = {
        "train": len({trip.train for trip in instance.trips}),
        "trip": len(instance.trips),
        "traffic leg": len(instance.traffic),
        "station": len(instance.stations),
        "section": len(instance.sections),
    }
    _say_written(out, counts)
    _list(f"Assumed (also in {NOTES_FILE})", imported.notes)
    stretch = " - ".join(instance.station_by_code[code].name or code for code in blockage.between)
    period = f"{format_time(blockage.start)} to {format_time(blockage.end)}"
    console.heading(f"Next, plan the day, and try a blockage of {stretch} from {period}")
    _command("plan", out, "--out", out / "plan")
    _command("reschedule", out, out / DISRUPTION_FILE, "--out", out / "rescheduled")


def osm(
    extract: Annotated[Path, typer.Argument(metavar="FILE", help="An extract, as XML or Overpass JSON.")],
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="A new folder: INSTANCE/layouts/STATION.")
    ],
    station: Annotated[
        str, typer.Option("--station", metavar="NAME", help="By default, the one with most platforms.")
    ] = "",
    toward: Annotated[
        list[str] | None,
        typer.Option("--toward", metavar="LINE=CODE", help="The next station along a line. May be repeated."),
    ] = None,
    radius_m: Annotated[
        float | None, typer.Option("--radius", metavar="METRES", help="Leave out track further away.")
    ] = None,
    railway: Annotated[
        str, typer.Option("--railway", metavar="KIND", help="The tracks' tag, if not rail: subway, tram.")
    ] = "",
) -> None:
    """Turn an OpenStreetMap extract into a station layout."""
    from ...domain import InputError
    from ...instances.importers.osm.importer import PICTURE_FILE, TO_DO_FILE, import_osm

    stations: dict[str, str] = {}
    for assignment in toward or ():
        line, equals, code = assignment.partition("=")
        if not equals:
            raise InputError(f"--toward {assignment!r} names no station; write it like west=Gd")
        stations[line.strip()] = code
    imported = import_osm(
        extract, out=out, station=station, toward=stations, radius_m=radius_m, railway=railway
    )
    edges = imported.layout.edges
    uses = Counter(edge.use for edge in edges)
    platforms = {edge.track for edge in edges if edge.use == "platform"}
    counts = {"platform": len(platforms), "yard track": uses["yard"], "line track": uses["line"]}
    _say_written(out, counts | {"node": len(imported.layout.nodes)})
    console.say(f"{console.clean(imported.station)} is drawn in {out / PICTURE_FILE}.")
    _list(f"Still to do (also in {TO_DO_FILE})", imported.to_do)
    _list("Notes", imported.notes)


def updates_in(
    instance: Imported,
    updates: Annotated[Path, typer.Argument(metavar="UPDATES", help="Trip updates, as protobuf or JSON.")],
    out: OutFile,
    now: Annotated[
        str | None, typer.Option("--now", metavar="TIME", help="By default, the time of the updates.")
    ] = None,
) -> None:
    """Turn GTFS-Realtime trip updates into a disruption file."""
    from ...instances.importers import import_updates

    imported = import_updates(instance, updates, out=out, now=now)
    disruption = imported.disruption
    counts = {
        "cancelled train": sum(len(entry.trains) for entry in disruption.cancellations),
        "shortened train": sum(bool(entry.trips) for entry in disruption.cancellations),
        "late train": len({delay.train for delay in disruption.delays}),
    }
    _say_written(out, counts)
    _list("Notes", imported.notes)
    if any(counts.values()):
        console.heading("Next")
        _command("reschedule", instance, out, "--out", out.with_name(f"{out.stem}-result"))


def updates_out(instance: Imported, result: options.ResultPath, out: OutFile) -> None:
    """Write a result's cancellations and delays as GTFS-Realtime trip updates."""
    from ...instances.importers.realtime.export import export_updates
    from ...instances.importers.realtime.importer import parse_message

    message = parse_message(export_updates(instance, result, out=out), str(out))
    _say_written(out, {"trip update": len(message.entity)})


def _say_written(out: Path, counts: dict[str, int]) -> None:
    console.say(f"Wrote {out}: {', '.join(console.count(number, noun) for noun, number in counts.items())}.")


def _list(heading: str, items: Iterable[str]) -> None:
    for at, item in enumerate(items):
        if not at:
            console.heading(heading)
        wrapped = textwrap.wrap(console.clean(item), 106, break_on_hyphens=False, break_long_words=False)
        console.say("  - " + "\n    ".join(wrapped))


def _command(*words: str | Path) -> None:
    """A line to paste into a shell."""
    typed = [f"./{word}" if isinstance(word, Path) and str(word)[0] == "-" else str(word) for word in words]
    console.say("  " + console.clean(shlex.join(["recouple", *typed])))
