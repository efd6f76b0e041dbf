"""Opens zip files, which workbooks are too. Nothing is ever unpacked to disk."""

import io
import zipfile
import zlib

from ...domain import InputError
from .limits import MAX_BYTES, MAX_FILES, TooLargeError


def open_archive(data: bytes, place: str, max_bytes: int = MAX_BYTES) -> zipfile.ZipFile:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{place}: it is an old .xls workbook, or has a password; save it as a plain .xlsx")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{place}: it is not a folder, a zip file or an xlsx workbook") from None
    if {"mimetype", "content.xml"} <= set(archive.namelist()):
        raise InputError(f"{place}: it is an OpenDocument (.ods) file; save it as a plain .xlsx")
    if "Index/Document.iwa" in archive.namelist():
        raise InputError(f"{place}: it is an Apple Numbers file; export it as a plain .xlsx")
    members = archive.infolist()
    if len(members) > MAX_FILES:
        raise TooLargeError(f"{place}: it holds more than {MAX_FILES:,} files, which is the limit")
    if sum(member.file_size for member in members) > max_bytes:
        raise TooLargeError(
            f"{place}: unpacked, it is larger than {max_bytes / 2**20:g} MB, which is the limit"
        )
    for member in members:
        name = member.filename.replace("\\", "/")
        if name.startswith("/") or ".." in name.split("/") or name[1:3] == ":/":
            raise InputError(f"{place}: the path {member.filename!r} leads out of the zip file")
        # Other methods are unpacked without a bound, whatever size the file declares.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.flag_bits & 1:
            raise InputError(
                f"{place}: {member.filename!r} has a password or a rare compression; make a plain zip file"
            )
    return archive


def unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, place: str) -> bytes:
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
        raise InputError(f"{place}: {member.filename!r} is damaged ({error})") from None
