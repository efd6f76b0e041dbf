"""`recouple import` and `recouple export`."""

from pathlib import Path
from typing import Annotated

import typer

from . import console, options
from .import_osm import osm
from .written import say_command, say_list, say_written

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
    say_written(out, counts)
    say_list(f"Assumed (also in {NOTES_FILE})", imported.notes)
    stretch = " - ".join(instance.station_by_code[code].name or code for code in blockage.between)
    period = f"{format_time(blockage.start)} to {format_time(blockage.end)}"
    console.heading(f"Next, plan the day, and try a blockage of {stretch} from {period}")
    say_command("plan", out, "--out", out / "plan")
    say_command("reschedule", out, out / DISRUPTION_FILE, "--out", out / "rescheduled")


def updates_in(
    instance: Imported,
    updates: Annotated[
        Path, typer.Argument(metavar="UPDATES", help="Trip updates and alerts, as protobuf or JSON.")
    ],
    out: OutFile,
    now: Annotated[
        str | None, typer.Option("--now", metavar="TIME", help="By default, the time of the updates.")
    ] = None,
    plan: options.PlanInForce = None,
) -> None:
    """Turn GTFS-Realtime trip updates and alerts into a disruption file."""
    from ...instances.importers import import_updates

    imported = import_updates(instance, updates, out=out, now=now, plan=plan)
    disruption = imported.disruption
    counts = {
        "cancelled train": sum(len(entry.trains) for entry in disruption.cancellations),
        "shortened train": len(
            {leg.rpartition("-")[0] for entry in disruption.cancellations for leg in entry.trips}
        ),
        "late train": len({delay.train for delay in disruption.delays}),
    }
    say_written(out, counts)
    say_list("Notes", imported.notes)
    if imported.proposed_blockages:
        proposed = console.count(len(imported.proposed_blockages), "proposed blockage")
        console.heading("To confirm")
        console.say(f"  {proposed} in {console.clean(str(out))}. To confirm one, remove its # signs.")
    if any(counts.values()) or imported.proposed_blockages:
        console.heading("Next")
        in_force = ("--plan", plan) if plan else ()
        say_command("reschedule", instance, out, *in_force, "--out", out.with_name(f"{out.stem}-result"))


def updates_out(instance: Imported, result: options.ResultPath, out: OutFile) -> None:
    """Write a result's cancellations, delays, turns and platform changes as GTFS-Realtime."""
    from ...instances.importers.realtime.export import export_updates
    from ...instances.importers.realtime.message import parse_message

    message = parse_message(export_updates(instance, result, out=out), str(out))
    alerts = sum(entity.HasField("alert") for entity in message.entity)
    say_written(out, {"trip update": len(message.entity) - alerts, "alert": alerts})
