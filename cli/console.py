"""What every command prints with. Results go to standard output, all else to standard error.

Nothing here reads rich markup, so a user's text stays text.
"""

import functools
import json
import os
import re
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, Final

import typer
from rich import box
from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from stagecover import signals
from stagecover.cli.statuses import BAD_INPUT, INTERRUPTED, NO_PLAN
from stagecover.core.errors import InputError, InputWarning, StagecoverError
from stagecover.core.printable import printable
from stagecover.core.run import Progress

FIRST_PROGRESS_SECONDS: Final = 1.5
PLAIN_PROGRESS_SECONDS: Final = 5.0
"""How often progress is written where standard error is a file or a pipe."""
PIPE_WIDTH: Final = 200
SHORT_NAME: Final = 24


def text(value: object, style: str = "") -> Text:
    """`value` as text, with control characters spelt out so that they cannot drive a terminal."""
    return Text(printable(str(value)), style=style)


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width, console.soft_wrap = PIPE_WIDTH, True
    return console


def say(message: object = "", style: str = "") -> None:
    """Print part of a result."""
    _console().print(text(message, style))


def tell(message: object, style: str = "") -> None:
    """Print something that is not a result, on standard error."""
    _console(stderr=True).print(text(message, style))


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, right: Iterable[str] = ()
) -> None:
    """Print rows under headers. The columns whose headers are in `right` hold numbers."""
    table, numeric = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), set(right)
    cells = [[cell if isinstance(cell, Text) else text(cell) for cell in row] for row in rows]
    # Short names in the first column are what a user types next, so others give way to them.
    whole = all(" " not in row[0].plain and len(row[0]) <= SHORT_NAME for row in cells)
    for at, header in enumerate(headers):
        justify: Any = "right" if header in numeric else "left"
        table.add_column(text(header), justify=justify, overflow="fold", no_wrap=whole and not at)
    for row in cells:
        table.add_row(*row)
    _console().print(table, soft_wrap=False)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False), flush=True)


def _progress_line(news: Progress) -> str:
    parts = [news.message]
    if news.value is not None:
        parts.append(f"plan {news.value:,.6g}")
    if news.bound is not None:
        parts.append(f"bound {news.bound:,.6g}")
    if news.value is not None and news.bound and news.value >= news.bound:
        parts.append(f"gap {news.value / news.bound - 1:.2%}")
    return "  ".join(parts)


@contextmanager
def progress() -> Iterator[Callable[[Progress], None]]:
    """A callback for `progress=`: a live line on a terminal, else a plain line now and then.

    Meanwhile, whatever a plugin or a sampler prints goes to standard error.
    """
    console, started = _console(stderr=True), time.monotonic()
    if not console.is_interactive:
        with redirect_stdout(sys.stderr), _plain_progress(started) as write:
            yield write
        return
    spinner, latest = Spinner("dots"), [Progress("working")]

    def line() -> Spinner:
        spinner.update(text=text(f"{time.monotonic() - started:.0f} s  {_progress_line(*latest)}"))
        return spinner

    def show(news: Progress) -> None:
        latest[0] = news

    with Live(console=console, get_renderable=line, transient=True):
        yield show


@contextmanager
def _plain_progress(started: float) -> Iterator[Callable[[Progress], None]]:
    """Figures change often and are thinned out. News with no figure is written once, at once.

    A timer writes the latest news too, so that a long step is not silent.
    """
    last, said, latest = (
        started + FIRST_PROGRESS_SECONDS - PLAIN_PROGRESS_SECONDS,
        set(),
        Progress("working"),
    )
    ended = threading.Event()

    def write(news: Progress) -> None:
        nonlocal last, latest
        now, topic, latest = time.monotonic(), re.sub(r"[\d.,]+", "", news.message), news
        announcement = news.value is None and news.bound is None and topic not in said
        if announcement or now - last >= PLAIN_PROGRESS_SECONDS:
            last = now
            said.add(topic)
            tell(f"{now - started:.0f} s  {_progress_line(news)}")

    def tick() -> None:
        while not ended.wait(max(0.05, last + PLAIN_PROGRESS_SECONDS - time.monotonic())):
            write(latest)

    timer = threading.Thread(target=tick, daemon=True)
    timer.start()
    try:
        yield write
    finally:
        ended.set()
        timer.join()


def _show_warning(message: Warning | str, *details: object, **more: object) -> None:
    tell(f"Warning: {message}", "yellow")


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turn warnings into lines, and errors into a line and an exit status."""

    @functools.wraps(command)
    def run(**values: Any) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _show_warning
            try:
                command(**values)
            except (typer.Exit, typer.Abort, typer.BadParameter):
                raise
            except (KeyboardInterrupt, Exception) as error:
                if isinstance(error, KeyboardInterrupt) or signals.interrupted():
                    tell("Interrupted.")
                    raise typer.Exit(INTERRUPTED) from None
                if os.environ.get("STAGECOVER_DEBUG"):
                    raise
                tell(f"Error: {_explain(error)}", "red")
                raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else NO_PLAN) from None

    return run


def _explain(error: Exception) -> str:
    if isinstance(error, StagecoverError):
        return str(error)
    if isinstance(error, MemoryError):
        return "the machine ran out of memory"
    return (
        f"an unexpected {type(error).__name__}: {error}. "
        "Set STAGECOVER_DEBUG=1 to see where it came from."
    )
