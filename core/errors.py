"""Every error that stagecover raises on purpose, under one root."""

from typing import Final

from stagecover.core.printable import printable

REMEDY: Final = "Use the solver auto, which needs far less; or offer fewer sites"


class StagecoverError(Exception):
    """The root. Its message says what is wrong, where, and what to do."""

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(StagecoverError, ValueError):
    """The data or the request is wrong."""


class PluginError(StagecoverError):
    """A plugin did not load, raised, or returned something that failed the audit."""

    promise: str | None = None
    """The part of the guarantee that the audit found broken, named as `verify` names its check."""


class Undecided(StagecoverError):
    """A solver has neither a plan nor a proof that there is none. The search goes on."""


class OutOfTime(Undecided):
    """The time limit has passed or the user has interrupted. The search ends."""


class TooLarge(OutOfTime):
    """The next step would pass the memory limit, or could not end in time. The search ends."""


class InputWarning(UserWarning):
    """The data was accepted, in a way that its owner should know about."""

    def __str__(self) -> str:
        return printable(super().__str__())
