"""Bundled examples. Each is a folder under `data`, or a module here with a `write(folder)`."""

import os
import shutil
from importlib import import_module
from pathlib import Path

from ...domain.errors import InputError, nearest

EXAMPLES = {
    "demo": "a small network with a hub, its plan and a blockage",
    "dutch-weekday": "a weekday on the Dutch intercity network",
    "sweeps": "cases for `recouple sweep`",
    "select": "input for `recouple select`",
    "fleet": "input for `recouple fleet`",
}


def write_example(name: str, path: str | os.PathLike[str]) -> Path:
    """Write a bundled example to a new or empty folder, whole or not at all, and return its path.

    `name` is `demo`, `dutch-weekday`, `sweeps`, `select` or `fleet`.
    """
    if name not in EXAMPLES:
        hint = nearest(name, EXAMPLES) or f"; choose one of {', '.join(EXAMPLES)}"
        raise InputError(f"unknown example {name!r}{hint}")
    folder = Path(path)
    existed = os.path.lexists(folder)
    if existed and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists and is not an empty folder; name a new one")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        _fill(name, folder)
    except BaseException as error:
        for entry in folder.iterdir():
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
        if not existed:
            folder.rmdir()
        if isinstance(error, OSError) and error.errno:  # A failed copy would name its source.
            raise OSError(error.errno, error.strerror, str(folder)) from error
        raise
    return folder


def _fill(name: str, folder: Path) -> None:
    here, module = Path(__file__).parent, name.replace("-", "_")
    if (here / f"{module}.py").exists():
        import_module(f".{module}", __name__).write(folder)
        return
    source = here / "data" / name
    if not source.is_dir():
        raise InputError(f"the example {name!r} is missing from this installation")
    # File by file, since `copytree` would hand on the modes of a read-only installation.
    for file in source.rglob("*"):
        if file.is_file():
            target = folder / file.relative_to(source)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
