"""Prints what validation has found."""

from collections.abc import Sequence
from pathlib import Path

from ...engine.validating import Findings
from . import console


def print_notes(notes: Sequence[str]) -> None:
    for note in notes:
        console.note(f"note: {console.clean(note)}")


def print_findings(path: Path, findings: Findings) -> None:
    print_notes(findings.notes)
    if findings.problems:
        return
    sizes = [console.count(n, noun.replace("_", " ")) for noun, n in findings.counts.items() if n]
    console.say(f"{path} is valid: {', '.join(sizes)}.")
    console.say(
        "The plan in force can be run."
        if findings.has_plan
        else "It has no plan yet; `recouple plan` makes one."
    )
    for file, number in findings.blocked_trips.items():
        console.say(f"{file} is valid, and blocks {console.count(number, 'trip')}.")
