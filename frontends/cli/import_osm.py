"""`recouple import osm`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from . import console
from .written import say_command, say_list, say_written


def osm(
    extract: Annotated[Path, typer.Argument(metavar="FILE", help="An extract: PBF, XML or Overpass JSON.")],
    instance: Annotated[
        Path | None,
        typer.Option(
            "--instance", metavar="DIR", help="Fit the layout to this instance, and write it there."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Write it here. Only an earlier import is replaced."),
    ] = None,
    station: Annotated[
        str, typer.Option("--station", metavar="NAME", help="By default, the one with most platforms.")
    ] = "",
    toward: Annotated[
        list[str] | None,
        typer.Option("--toward", metavar="LINE=CODE", help="A station along a line. May be repeated."),
    ] = None,
    radius_m: Annotated[
        float | None, typer.Option("--radius", metavar="METRES", help="Leave out track further away.")
    ] = None,
    railway: Annotated[
        str, typer.Option("--railway", metavar="KIND", help="The tracks' tag, if not rail: subway, tram.")
    ] = "",
) -> None:
    """Turn an OpenStreetMap extract into a station layout. Give --instance, or else --out."""
    from ...domain import InputError
    from ...instances.importers.osm.files import PICTURE_FILE, TO_DO_FILE
    from ...instances.importers.osm.importer import import_osm

    if instance is None and out is None:
        raise InputError("say where the layout belongs: --instance INSTANCE, or else --out DIR")
    imported = import_osm(
        extract,
        instance=instance,
        out=out,
        station=station,
        toward=_stations_by_line(toward or ()),
        radius_m=radius_m,
        railway=railway,
    )
    assert imported.folder
    edges = imported.layout.edges
    uses = Counter(edge.use for edge in edges)
    platforms = {edge.track for edge in edges if edge.use == "platform"}
    counts = {"platform": len(platforms), "yard track": uses["yard"], "line track": uses["line"]}
    say_written(imported.folder, counts | {"node": len(imported.layout.nodes)})
    console.say(f"{console.clean(imported.station)} is drawn in {imported.folder / PICTURE_FILE}.")
    say_list(f"Still to do (also in {TO_DO_FILE})", imported.to_do)
    say_list("Notes", imported.notes)
    if instance and not out:
        console.heading("Next, give each train there a platform")
        home = instance if instance.name not in ("", "..") else instance.resolve()
        say_command("platforms", instance, "--out", home.with_name(f"{home.name}-platforms"))


def _stations_by_line(assignments: Sequence[str]) -> dict[str, str]:
    from ...domain import InputError

    codes: dict[str, list[str]] = {}
    for assignment in assignments:
        line, equals, code = assignment.partition("=")
        if not equals:
            raise InputError(f"--toward {assignment!r} names no station; write it like west=Gd")
        codes.setdefault(line.strip(), []).append(code)
    return {line: "|".join(given) for line, given in codes.items()}
