"""Reads an instance through the user's cache folder.

An entry lists every folder and file that the reader looked at, with a digest of what it saw. It is used only
if all of them still have those digests, and the code that read them is the same.
"""

import hashlib
import json
import os
import sys
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ...domain import InputError, Instance
from ..load import PlanReading, instance_name, read_instance
from ..tables.sources import File, Source, open_source, read_bytes
from ..validation.instance import mark_checked
from ..validation.problems import Problems
from .packing import packed, unpacked

FEWEST_LEGS = 2000
"""A smaller instance is parsed about as quickly as it is found."""
MOST_ENTRIES = 16
MOST_BYTES = 128 * 2**20
_ENDING = ".instance"
_DIGEST_BYTES = 32

Seen = dict[tuple[str, ...], str]
"""Digests, by the path from the instance to a file or folder."""


def read_cached(path: Path, problems: Problems, *, with_plan: PlanReading) -> Instance:
    """What `read_instance` gives, notes included. If the cache cannot be used, it is passed over."""
    entry = _entry(path, with_plan)
    if entry and (found := _load(entry, path)):
        instance, notes = found
        problems.notes += notes
        mark_checked(instance)
        return instance
    seen: Seen = {}
    if path.is_file():  # If it changes before it is opened, the digest is found wrong below.
        seen[()] = _digest(read_bytes(path))
    source = open_source(path) if seen else _watched(open_source(path), (), seen)
    instance = read_instance(source, problems, name=instance_name(path), plan=with_plan)
    if entry and len(instance.trips) + len(instance.traffic) >= FEWEST_LEGS:
        with suppress(OSError, TypeError, InputError):
            if _is_unchanged(path, seen):
                _save(
                    entry,
                    json.dumps(list(seen.items())).encode() + b"\n" + packed((instance, problems.notes)),
                )
    return instance


def _folder() -> Path:
    if chosen := os.environ.get("RECOUPLE_CACHE_DIR"):
        return Path(chosen)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local", "recouple", "Cache")
    if sys.platform == "darwin":
        return Path.home() / "Library/Caches/recouple"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "recouple")


def _entry(path: Path, with_plan: PlanReading) -> Path | None:
    if os.environ.get("RECOUPLE_NO_CACHE", "") not in ("", "0"):
        return None
    try:
        # Messages and notes spell the path as it was given.
        key = repr((_code_version(), str(path), os.path.realpath(path), with_plan))
        return _folder() / f"{_digest(key.encode())[:32]}{_ENDING}"
    except (OSError, RuntimeError, ValueError):  # There may be no home folder.
        return None


@cache
def _code_version() -> str:
    """Of all that takes part in reading: this package's sources, Python, and the workbook library."""
    root = Path(__file__).parents[2]
    sources = [Path(__file__), *sorted(root.glob("domain/*.py")), *sorted(root.glob("instances/*.py"))]
    for folder in "cache", "results", "tables", "validation":
        sources += sorted(root.glob(f"instances/{folder}/*.py"))
    library = find_spec("openpyxl")
    installed = os.stat(library.origin).st_mtime_ns if library and library.origin else 0
    return f"{sys.version} {sys.byteorder} {installed} {_digest(b''.join(map(Path.read_bytes, sources)))}"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _listing(source: Source) -> str:
    return _digest(ascii([(name, type(entry).__name__) for name, entry in source.entries.items()]).encode())


def _watched(source: Source, at: tuple[str, ...], seen: Seen) -> Source:
    """The same folder, which records in `seen` whatever is read from it."""

    def watched_file(file: File, name: str) -> File:
        def read() -> bytes:
            data = file.read()
            digest = _digest(data)
            if seen.setdefault((*at, name), digest) != digest:
                seen[*at, name] = "changed while it was read"
            return data

        return File(file.place, read)

    def entries() -> dict[str, File | Source]:
        seen[at] = _listing(source)
        files = {name: watched_file(e, name) for name, e in source.entries.items() if isinstance(e, File)}
        folders = {name: _watched(inner, (*at, name), seen) for name, inner in source.folders().items()}
        return {name: folders.get(name) or files[name] for name in source.entries}

    return Source(source.place, entries)


def _is_unchanged(path: Path, seen: Seen) -> bool:
    if path.is_file():
        return seen == {(): _digest(read_bytes(path))}
    root = open_source(path)
    for names, digest in seen.items():
        entry = root
        for name in names:
            entry = entry.entries.get(name) if isinstance(entry, Source) else None
        if not isinstance(entry, Source | File):
            return False
        if digest != (_listing(entry) if isinstance(entry, Source) else _digest(entry.read())):
            return False
    return True


def _is_private(status: os.stat_result) -> bool:
    """Whether nobody else can have written it. On Windows, the user's profile sees to that."""
    return os.name == "nt" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def _load(entry: Path, path: Path) -> tuple[Instance, list[str]] | None:
    try:
        if not _is_private(entry.parent.stat()):
            return None
        with entry.open("rb") as file:
            if not _is_private(os.fstat(file.fileno())):
                return None
            checksum, data = file.read(_DIGEST_BYTES), file.read(MOST_BYTES)
        if checksum != hashlib.sha256(data).digest():
            return None
        seen, _, body = data.partition(b"\n")
        if not _is_unchanged(path, {tuple(names): digest for names, digest in json.loads(seen)}):
            return None
        instance, notes = unpacked(body)
    except (OSError, ValueError, TypeError, LookupError):
        return None
    with suppress(OSError):
        os.utime(entry)
    return instance, notes


def _save(entry: Path, data: bytes) -> None:
    """Its checksum shows a torn write, so it is not synced. The entries used longest ago make room."""
    entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if len(data) > MOST_BYTES or not _is_private(entry.parent.stat()):
        return
    staged = entry.with_name(f"{os.urandom(16).hex()}{_ENDING}")
    try:
        staged.touch(0o600)
        staged.write_bytes(hashlib.sha256(data).digest() + data)
        staged.replace(entry)
    finally:
        staged.unlink(missing_ok=True)
    kept = sorted(entry.parent.glob(f"{'[0-9a-f]' * 32}{_ENDING}"), key=lambda file: -file.stat().st_mtime_ns)
    size = 0
    for number, file in enumerate(kept, 1):
        size += file.stat().st_size
        if number > MOST_ENTRIES or size > MOST_BYTES:
            file.unlink()
