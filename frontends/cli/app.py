"""The `recouple` command and its subcommands."""

from typing import Annotated

import typer

from . import (
    aims,
    checking,
    console,
    examples,
    fleet,
    importing,
    platforms,
    rebalance,
    report,
    select,
    serve,
    solving,
    sweep,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        console.say(f"recouple {version('recouple')}")
        raise typer.Exit


def _recouple(
    _version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Reschedule a railway's rolling stock in seconds, and fit turns and shunting to the stations' tracks.

    Start with `recouple demo`.
    Exit status: 0 with a plan, 1 with none or a failed `verify`, 2 for bad input or usage.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        # Usage errors quote what the user typed, which Rich would read as markup.
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_recouple)
    for module in (
        examples,
        solving,
        aims,
        checking,
        report,
        sweep,
        importing,
        platforms,
        serve,
        rebalance,
        select,
        fleet,
    ):
        module.register(app)
    return app
