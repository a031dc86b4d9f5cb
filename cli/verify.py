"""`stagecover verify`: hold plugins to the guarantees that they declare."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stagecover import testing
from stagecover.cli import console, statuses
from stagecover.cli.options import Json, Plugins
from stagecover.core.errors import InputError
from stagecover.registry.catalog import installed

if TYPE_CHECKING:
    from stagecover.testing.verdicts import Verdict


def verify(
    plugins: Plugins,
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="By default those of --plugin, or else all."),
    ] = None,
    examples: Annotated[
        int, typer.Option(metavar="N", help="Cases for each plugin on each kind of problem.")
    ] = 100,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives other cases.")] = 0,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="A small case that takes longer fails.")
    ] = 20.0,
    replay: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Run only this saved failure.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check each plugin's guarantee against brute force, and against planted plans.

    A failure is shrunk and saved in ./stagecover-failures, and the exit status is then 1.
    """
    if replay is not None and names:
        raise InputError("--replay takes no NAME, since the saved failure names its plugin")
    with _tidy(), console.progress() as progress:
        plugins.register()
        files = [str(path) for path in plugins.plugin or ()]
        chosen = names or [entry.name for entry in installed().entries if entry.origin in files]
        if replay is not None:
            found = testing.replay(replay)
        else:
            found = testing.verify(
                *chosen, examples=examples, seed=seed, time_limit=time_limit, progress=progress
            )
    if as_json:
        console.print_json(found.to_dict())
    else:
        _print(found.verdicts)
    if not found.passed:
        raise typer.Exit(statuses.NO_PLAN)


@contextmanager
def _tidy() -> Iterator[None]:
    """Keep a plugin's prints out of the result, and hypothesis's cache out of the user's folder."""
    from hypothesis.configuration import set_hypothesis_home_dir

    with tempfile.TemporaryDirectory() as cache, redirect_stdout(sys.stderr):
        set_hypothesis_home_dir(cache)
        try:
            yield
        finally:
            set_hypothesis_home_dir(None)


def _print(verdicts: "tuple[Verdict, ...]") -> None:
    headers = ["Plugin", "Problem", "Factor", "Worst ratio", "Cases", "Result"]
    headers += ["Clients × sites", "Cases by branch"]
    console.print_table(headers, map(_row, verdicts), right=headers[2:5])
    for verdict in verdicts:
        if verdict.failure is not None:
            console.say()
            typer.echo(console.text(verdict).plain)  # not wrapped, so its command can be copied


def _row(verdict: "Verdict") -> list[object]:
    failure = verdict.failure
    return [
        verdict.plugin,
        verdict.problem,
        ", ".join("none" if each is None else f"{each:g}" for each in verdict.factors) or "-",
        "-" if verdict.worst_ratio is None else f"{verdict.worst_ratio:.3f}",
        f"{verdict.cases:,}",
        console.text(f"FAILS {failure.check}", "red") if failure else console.text("ok", "green"),
        _sizes(verdict),
        "\n".join(f"{name}: {count:,}" for name, count in verdict.branches.items()),
    ]


def _sizes(verdict: "Verdict") -> str:
    sizes = f"up to {verdict.most_clients} × {verdict.most_sites}" if verdict.most_clients else "-"
    return f"{sizes}\n{verdict.undecided} undecided" if verdict.undecided else sizes
