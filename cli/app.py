"""The commands of `stagecover`, by name."""

from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated, Final

import typer

from stagecover.cli import (
    catalog,
    check,
    compare,
    console,
    demo,
    frontier,
    inspect,
    new_plugin,
    replay,
    solve,
    verify,
)
from stagecover.cli.options import grouped

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

COMMANDS: Final[dict[str, Callable[..., None]]] = {
    "demo": demo.demo,
    "inspect": inspect.inspect,
    "solve": solve.solve,
    "check": check.check,
    "respond": replay.respond,
    "evaluate": replay.evaluate,
    "outliers": solve.outliers,
    "compare": compare.compare,
    "frontier": frontier.frontier,
    "list": catalog.list_plugins,
    "show": catalog.show,
    "verify": verify.verify,
    "new-plugin": new_plugin.new_plugin,
}
for name, command in COMMANDS.items():
    app.command(name)(console.guarded(grouped(command)))


def _print_version(asked: bool) -> None:
    if asked:
        console.say(f"stagecover {version('stagecover')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Choose sites to open now and in an emergency, with a proof of how good the plan is.

    Start with `stagecover demo`. Exit status: 0 a plan, 1 no plan, 2 bad input.
    """
