"""`recouple import osm`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from . import console
from .written import say_list, say_written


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
    say_written(out, counts | {"node": len(imported.layout.nodes)})
    console.say(f"{console.clean(imported.station)} is drawn in {out / PICTURE_FILE}.")
    say_list(f"Still to do (also in {TO_DO_FILE})", imported.to_do)
    say_list("Notes", imported.notes)
