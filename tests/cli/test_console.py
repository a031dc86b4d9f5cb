import threading
import warnings

import pytest

from stagecover import InputWarning
from stagecover.cli import console
from stagecover.core.run import Progress


def test_a_warning_is_a_plain_line_on_standard_error(capsys):
    console.guarded(lambda: warnings.warn("3 [b]pairs[/b] are missing", InputWarning, 1))()
    assert tuple(capsys.readouterr()) == ("", "Warning: 3 [b]pairs[/b] are missing\n")


def test_progress_to_a_pipe_is_thinned_out(capsys, monkeypatch):
    with console.progress() as progress:
        progress(Progress("compiling"))
        for step in range(50):
            progress(Progress("searching", 200 - step, 100))
        monkeypatch.setattr(console, "PLAIN_PROGRESS_SECONDS", 0)
        progress(Progress("searching", 110, 100))
    lines = [line.split(" s  ")[1] for line in capsys.readouterr().err.splitlines()]
    assert lines == ["compiling", "searching  plan 110  bound 100  gap 10.00%"]


def test_a_silent_step_shows_the_latest_news(capsys, monkeypatch):
    told = threading.Event()
    monkeypatch.setattr(console, "tell", lambda line: print(line) or told.set())
    monkeypatch.setattr(console, "FIRST_PROGRESS_SECONDS", 0.2)
    with console.progress() as progress:
        progress(Progress("searching", None, 100))
        assert told.wait(60)
    assert capsys.readouterr().err.endswith("searching  bound 100\n")


def test_progress_on_a_terminal_is_a_live_line(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with console.progress() as progress:
        progress(Progress("searching", 110, 100))
    out, err = capsys.readouterr()
    assert not out
    assert "plan 110  bound 100" in err
    assert err.endswith("\x1b[2K"), "the line is erased at the end"


def test_an_interruption_outside_a_search_is_quiet(capsys):
    def interrupted():
        raise KeyboardInterrupt

    with pytest.raises(console.typer.Exit) as stopped:
        console.guarded(interrupted)()
    assert (stopped.value.exit_code, capsys.readouterr().err) == (130, "Interrupted.\n")
