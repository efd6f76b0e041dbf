"""`recouple platforms`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import console, options
from .written import say_command, say_list

if TYPE_CHECKING:
    from ...planning import PlatformAssignment

_MOST_SHOWN = 5
_HEADINGS = {
    "unplaced": "Arrivals and departures with no platform that has their route",
    "too_short": "Trains that are longer than their platform",
    "overlap": "Overlaps",
    "platform_change": "Changes of platform",
    "no_yard": "Platforms with no yard",
    "close_passing": "Close passings",
}


def register(app: typer.Typer) -> None:
    app.command()(platforms)


def platforms(
    instance_path: options.InstancePath,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="A new folder, for the instance's copy.")],
    replace_unfit: Annotated[
        bool, typer.Option("--replace-unfit", help="Also replace given platforms that have no route.")
    ] = False,
    changes: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Give each train at a station with a layout a platform that has its routes."""
    from attrs import asdict

    from ...engine.validating import read_with_notes
    from ...instances.validation.problems import Problems
    from ...planning import assign_platforms
    from ...planning.platforms.files import check_copy, save_assignment
    from .validation import print_notes

    check_copy(instance_path, out)
    reading = Problems()
    instance = read_with_notes(instance_path, reading, with_plan=True)
    print_notes(reading.notes)
    found = assign_platforms(instance, replace_unfit=replace_unfit, settings=options.parse_settings(changes))
    save_assignment(found, instance_path, out)
    if as_json:
        counts = {"complete": found.is_complete, "assigned": found.assigned, "kept": found.kept}
        console.print_json(counts | {"issues": [asdict(issue) for issue in found.issues]})
    else:
        _print(found, out)
    if not found.is_complete:
        raise typer.Exit(1)


def _print(found: "PlatformAssignment", out: Path) -> None:
    from ...planning.platforms.files import ISSUES_FILE, describe

    counts = Counter(issue.kind for issue in found.issues)
    console.say(
        f"Wrote {out}: {console.count(found.assigned, 'platform')} assigned, and {found.kept:,} kept."
    )
    console.say(
        f"That leaves {console.count(counts['overlap'], 'overlap')} and "
        f"{console.count(counts['close_passing'], 'close passing')}."
    )
    for kind, heading in _HEADINGS.items():
        lines = [describe(issue) for issue in found.issues if issue.kind == kind]
        if len(lines) > _MOST_SHOWN:
            lines[_MOST_SHOWN:] = [f"and {len(lines) - _MOST_SHOWN:,} more, in {ISSUES_FILE}"]
        say_list(heading, lines)
    if found.is_complete:
        _print_next(found, out)


def _print_next(found: "PlatformAssignment", out: Path) -> None:
    from ...instances.importers.osm.files import DISRUPTION_FILE

    example = min(out.glob(f"layouts/*/{DISRUPTION_FILE}"), default=None)
    needs_plan = found.instance.plan is None and out.is_dir()
    if needs_plan or example:
        console.heading("Next")
    if needs_plan:
        say_command("plan", out, "--out", out / "plan")
    if example:
        say_command("reschedule", out, example, "--out", out / "rescheduled")
