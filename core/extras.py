"""Optional packages, and the command that installs those that are missing."""

import re
import shlex
import sys
from importlib import import_module
from importlib.metadata import distribution
from typing import Any

from stagecover.core.errors import InputError


def optional(module: str, extra: str, purpose: str) -> Any:
    """Import a module of an extra, or raise an error that begins with `purpose`."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the packages of the extra `{extra}`. Install them with: "
            f"{install_command(extra)}"
        ) from error


def install_command(extra: str) -> str:
    """It names the packages, since no index need know stagecover by its name."""
    ours = distribution("stagecover")
    marked = (each.partition(";") for each in ours.requires or ())
    wanted = [need.strip() for need, _, marker in marked if extra in re.findall(r"\w+", marker)]
    packages = " ".join(f'"{each}"' for each in wanted)
    python = f'"{sys.executable}"' if sys.platform == "win32" else shlex.quote(sys.executable)
    if (ours.read_text("INSTALLER") or "").strip() == "uv":  # Its environments have no pip.
        return f"uv pip install --python {python} {packages}"
    return f"{python} -m pip install {packages}"
