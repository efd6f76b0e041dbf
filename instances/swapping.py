"""Puts a finished folder in the place of another, so that a kill or a power cut leaves one of them whole.

No system can swap two folders in one step everywhere, so the older one is set aside first, under a hidden
name. Whoever next opens or writes the folder finds it there, and puts it back.
"""

import errno
import hashlib
import os
import re
import shutil
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

_NEW, _OLD, _GONE = ".recouple-new", ".recouple-old", ".recouple-gone"
_ASIDE, _ARRIVING = ".recouple-aside", ".recouple-arriving"
"""Inside a folder that cannot be renamed: its older entries, and a mark that all of them have left."""
_WORK = re.compile(r"\..*\.[0-9a-f]{8}\.recouple-[a-z]+", re.S)
_PAUSES_S = (0.02, 0.1, 0.3)
_ABANDONED_AFTER_S = 24 * 3600


def staging_path(target: Path) -> Path:
    """A hidden, unused name beside the target."""
    return target.with_name(f"{_prefix(target)}.{os.urandom(4).hex()}{_NEW}")


def _prefix(target: Path) -> str:
    name = target.name
    return (
        f".{name}" if len(name) <= 40 else f".{name[:32]}~{hashlib.sha256(os.fsencode(name)).hexdigest()[:8]}"
    )


def is_work(name: str) -> bool:
    """Whether a file or folder of this name belongs to a write, finished or not."""
    return bool(_WORK.fullmatch(name))


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    is_windows = os.name == "nt"
    if is_windows and path.is_dir():
        return  # It cannot be opened there.
    descriptor = os.open(path, os.O_RDWR if is_windows else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some network drives cannot.
            raise
    finally:
        os.close(descriptor)


def sync_tree(folder: Path) -> None:
    """`sync` a folder and all that it holds. Asked for several at once, a disk confirms them together."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(sync, [path for path in (folder, *folder.rglob("*")) if not path.is_symlink()]))


def confirm(target: Path, folder: Path) -> None:
    """`sync` the folder in which the target has just been renamed. The error has no number."""
    try:
        sync(folder)
    except PermissionError:
        pass  # A folder may let its users write but not read.
    except OSError as error:
        raise OSError(
            f"{target}: it is saved, but the disk did not confirm that ({error.strerror})"
        ) from error


def patiently(rename: Callable[[Path], object], there: Path) -> None:
    """On Windows a virus scanner holds each new file for a moment, and that blocks a rename."""
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            rename(there)
            return
        time.sleep(pause_s)
    rename(there)


def swap(target: Path, staged: Path, *, last: str) -> None:
    """Let `staged` take the target's place. If that fails, both are as they were.

    Where `staged` is inside the target, their entries move one by one. The entry `last` then leaves first
    and arrives last, so that a mix of the two never passes for a whole.
    """
    in_place = staged.parent == target
    old = staged.with_suffix(_ASIDE if in_place else _OLD)
    try:
        if in_place:
            old.mkdir()
            _move(sorted(_entries(target), key=lambda name: name != last), target, old)
            staged.with_suffix(_ARRIVING).mkdir()
            sync(target)
            _move(sorted(_entries(staged), key=lambda name: name == last), staged, target)
        else:
            if target.exists():
                shutil.copymode(target, staged)
                patiently(target.rename, old)
            patiently(staged.rename, target)
    except BaseException:
        _put_back(target, old)
        raise
    confirm(target, staged.parent)
    with suppress(OSError):  # The new one stands, whatever happens to the tidying up.
        _discard(old)
        staged.with_suffix(_ARRIVING).rmdir()


def _entries(folder: Path) -> list[str]:
    return [name for name in os.listdir(folder) if not is_work(name)]


def _move(names: Iterable[str], here: Path, there: Path) -> None:
    for name in names:
        patiently((here / name).rename, there / name)


def _discard(folder: Path) -> None:
    """It is renamed first, so that half of it is never put back."""
    shutil.rmtree(folder.rename(folder.with_suffix(_GONE)), ignore_errors=True)


def _put_back(target: Path, old: Path) -> None:
    if not old.exists():
        return
    if old.suffix == _OLD:
        if not target.exists():
            old.rename(target)
        return
    if (mark := old.with_suffix(_ARRIVING)).exists():
        old.with_suffix(_NEW).mkdir(exist_ok=True)
        _move(_entries(target), target, old.with_suffix(_NEW))
        mark.rmdir()
    _move(_entries(old), old, target)
    old.rmdir()


def restore(path: Path) -> None:
    """Undo a swap of this folder that a kill has cut short. Usually there is none, and nothing happens."""
    target = Path(os.path.realpath(path)) if "\0" not in str(path) else path
    for pause_s in _PAUSES_S:
        if not _set_aside(target):
            return
        time.sleep(pause_s)  # Its writer may be alive, and about to finish.
    with suppress(OSError, ValueError):
        old = max(_set_aside(target), key=lambda folder: folder.stat().st_ctime)
        _put_back(target, old)
        shutil.rmtree(old.with_suffix(_NEW), ignore_errors=True)


def restore_within(folder: Path) -> None:
    """`restore` a folder, and the folders directly in it, such as an instance's plan."""
    for old in _work_in(folder, ".", _OLD):
        restore(folder / old.stem[1:].rpartition(".")[0])
    restore(folder)


def _set_aside(target: Path) -> list[Path]:
    if os.path.exists(target):
        return _work_in(target, ".", _ASIDE)
    return _work_in(target.parent, _prefix(target), _OLD, exactly=True)


def _work_in(folder: Path, prefix: str, ending: str = "", *, exactly: bool = False) -> list[Path]:
    try:
        names = [name for name in os.listdir(folder) if name.startswith(prefix) and name.endswith(ending)]
    except (OSError, ValueError):
        return []
    return [folder / n for n in names if is_work(n) and (not exactly or n.rsplit(".", 2)[0] == prefix)]


def remove_leftovers(target: Path) -> None:
    """After a good write, remove what killed ones left. A recent staged folder may still be in use."""
    for path in _work_in(target.parent, _prefix(target), exactly=True) + _work_in(target, _prefix(target)):
        with suppress(OSError):
            if path.suffix in (_OLD, _GONE) or time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S:
                _discard(path)
