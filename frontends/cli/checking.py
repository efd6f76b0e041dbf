"""`recouple validate` and `recouple verify`."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from . import console, options

_MOST_VIOLATIONS_SHOWN = 50


def register(app: typer.Typer) -> None:
    app.command()(validate)
    app.command()(verify)


def validate(
    instance_path: options.InstancePath,
    disruption_paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[DISRUPTION]...", help="Files to check against it.", callback=options.expand_wildcards
        ),
    ] = None,
    plan_path: options.PlanInForce = None,
    now: options.Now = None,
    as_json: options.Json = False,
) -> None:
    """List every problem in an instance, its plan and its layouts."""
    from attrs import asdict

    from ... import engine
    from ...domain import InputError
    from .validation import print_findings

    findings = engine.validate(instance_path, *disruption_paths or [], plan=plan_path, now=now)
    if as_json:
        console.print_json({"valid": findings.valid, **asdict(findings)})
    else:
        print_findings(instance_path, findings)
    if findings.problems:
        raise InputError(*findings.problems)


def verify(
    instance_path: options.InstancePath, result_path: options.ResultPath, as_json: options.Json = False
) -> None:
    """Replay a result against every rule and its objective."""
    violations = _violations(instance_path, result_path)
    if as_json:
        console.print_json({"verified": not violations, "violations": violations})
    elif violations:
        for violation in violations[:_MOST_VIOLATIONS_SHOWN]:
            console.say(console.clean(violation))
        rest = "; --json lists them all" if len(violations) > _MOST_VIOLATIONS_SHOWN else ""
        console.say(f"{result_path} fails, with {console.count(len(violations), 'violation')}{rest}.")
    else:
        console.say(f"{result_path} is verified: it keeps every rule, and its objective is right.")
    if violations:
        raise typer.Exit(1)


def _violations(instance_path: Path, result_path: Path) -> list[str]:
    from ...domain import InputError
    from ...engine import verify
    from ...instances import load_instance, load_result
    from ...instances.results.result_files import load_summary

    kind = load_summary(result_path)["kind"]
    if kind in ("rebalance", "select", "fleet"):
        return import_module(f".{kind}", __package__).verify_folder(instance_path, result_path)
    if kind == "sweep":
        raise InputError(f"{result_path}: it is a sweep, whose runs were verified as they were solved")
    result = load_result(result_path)
    if result.plan is None:
        return [f"plan: there is none to verify, as the status is {result.status}"]
    return [str(violation) for violation in verify(load_instance(instance_path, plan=False), result)]
