"""An example that ships with the package: real Virginia towns and simulated outbreaks."""

from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Final

from stagecover.core.errors import InputError
from stagecover.io.atomic import write_files

FOLDER: Final = Path(__file__).parent / "virginia"
BUDGET: Final = 150.0
CREDIT: Final = (
    "The towns are real, from GeoNames (geonames.org, CC BY 4.0). "
    "The outbreaks are simulated and the costs are invented."
)


def copy(folder: str | PathLike[str]) -> list[Path]:
    """Write the example's tables into `folder`, as a template. No file is overwritten."""
    tables = sorted(path for path in FOLDER.rglob("*") if path.is_file())
    contents = {Path(expanduser(folder), t.relative_to(FOLDER)): t.read_bytes() for t in tables}
    for path in contents:
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} exists already, so nothing was copied: name a new folder")
    write_files(contents)
    return list(contents)
