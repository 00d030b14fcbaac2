"""The record by which gapower knows its untouched files.

It stands inside each file that has room for it, so it goes wherever the folder is copied, and outlives the loss of one
file. Each of these lists itself, and the files that have no such room.
"""

import hashlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

_MARK = b"gapower-sha256"
# Enough to tell an edit. Nobody forges these.
_DIGITS = 16
_RECORD = re.compile(rb"%b(?: [0-9a-f]{%d})+" % (_MARK, _DIGITS))
# By the end of a file's name: the form of its record, and the text before whose last occurrence it goes.
_PLACES = {
    "summary.json": (b',\n  "checksums": "%b"', b"\n}"),
    ".html": (b"<!-- %b -->\n", b"</html>"),
    ".pdf": (b"%%%b\n", b"startxref"),
}


def holds_record(name: str) -> bool:
    return _place(name) is not None


def with_records(files: Mapping[str, bytes]) -> dict[str, bytes]:
    recorded = dict(files)
    shared = [_checksum(name, content) for name, content in files.items() if not holds_record(name)]
    for name, content in files.items():
        if place := _place(name):
            before, anchor, after = content.rpartition(place[1])
            recorded[name] = before + place[0] % b" ".join([_MARK, _checksum(name, content), *shared]) + anchor + after
    return recorded


def read_record(paths: Iterable[Path]) -> set[bytes]:
    """The checksums that any of these files list."""
    records = (record for path in paths if holds_record(path.name) for record in _RECORD.findall(path.read_bytes()))
    return {checksum for record in records for checksum in record.split()[1:]}


def is_recorded(path: Path, record: set[bytes]) -> bool:
    content = path.read_bytes()
    if (place := _place(path.name)) and (own := _RECORD.findall(content)):
        content = content.replace(place[0] % own[-1], b"", 1)
    return _checksum(path.name, content) in record


def _place(name: str) -> tuple[bytes, bytes] | None:
    return next((place for end, place in _PLACES.items() if name.endswith(end)), None)


def _checksum(name: str, content: bytes) -> bytes:
    """With the name, since a copy under another one is the user's."""
    return hashlib.sha256(Path(name).name.encode(errors="replace") + b"\0" + content).hexdigest()[:_DIGITS].encode()
