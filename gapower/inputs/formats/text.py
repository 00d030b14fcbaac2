"""From a file's bytes to text."""

import codecs
import os
import re
from pathlib import Path

from gapower.inputs.context import Findings
from gapower.system.errors import InputError

MAX_FILE_BYTES = 100_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ["cp1250", "cp1252", "cp1254", "cp1257", "cp1258"]
_LIKE_CHINESE = ["big5", "cp932", "cp949", "cp874"]  # A few names cannot tell these from Chinese.
_CODE_PAGES = ["gb18030", *_LIKE_CHINESE, "cp866", "cp1251", "cp1253", "cp1255", "cp1256"]
# A table is mostly digits, so the detector has little language to go by. On short lists of names, it was right
# against the shape of the bytes only where it led by this factor and reached this confidence.
_OVERRULING_LEAD, _OVERRULING_CONFIDENCE = 1.8, 0.04
_CYRILLIC_CAPITALS = set(range(0xC0, 0xE0))


def read_bytes(path: Path, findings: Findings) -> bytes:
    try:
        # By the time of an output, the working folder or a link may lead elsewhere.
        findings.files.append(Path(os.path.realpath(path)))
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def decode(data: bytes, path: Path, encoding: str | None, findings: Findings) -> str:
    """A byte-order mark decides, then `encoding`, then UTF-8; a code page is inferred only with a warning."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(data) or choose_encoding(data, path, findings)
    try:
        text = data.decode(chosen)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path}: not valid {chosen}: {error}") from None
    # DOS editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path}: not a text file; save it as CSV, TSV, XLSX or Parquet")
    return text


def choose_encoding(data: bytes, path: Path, findings: Findings) -> str:
    if is_valid(data, "utf-8"):
        return "utf-8"
    chosen = _code_page(data, path)
    findings.warnings.append(f"{path}: not UTF-8, so read as {chosen}; if names look wrong, pass --encoding")
    return chosen


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) <= len(data[:4000]) // 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def is_valid(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes, path: Path) -> str:
    lenient = data.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) > 3 * lenient.count("\ufffd"):
        line = lenient[: lenient.index("\ufffd")].count("\n") + 1
        raise InputError(f"{path}, line {line}: UTF-8 text with a stray byte; retype it, or pass --encoding")
    import chardet

    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    pages = [page for page in _CODE_PAGES + _LATIN_PAGES if is_valid(data, page)]
    shaped = _by_shape(data)
    if shaped == "cp1251":
        return shaped
    if shaped == "cp1252" and not re.search(rb"[\x80-\xff]{2}", data):
        pages = [page for page in pages if page in _LATIN_PAGES]
    if shaped == "gb18030":
        pages = [page for page in pages if page not in _LIKE_CHINESE]
    found = chardet.detect_all(lines, ignore_threshold=True, include_encodings=pages, no_match_encoding=pages[-1])
    scores = {codecs.lookup(each["encoding"]).name: each["confidence"] for each in found if each["encoding"]}
    best = max(scores, key=scores.__getitem__, default="")
    if shaped and scores.get(best, 0) < max(_OVERRULING_CONFIDENCE, _OVERRULING_LEAD * scores.get(shaped, 0)):
        return shaped
    if not best:
        raise InputError(f"{path}: cannot tell its text encoding; pass --encoding, or save it as UTF-8")
    return best


def _by_shape(data: bytes) -> str | None:
    """Chinese takes bytes in pairs, and Western accents stand alone among ASCII. The detector knows no capitals."""
    runs = re.findall(rb"[\x80-\xff]+", data)
    longest, letters = max(map(len, runs)), set(b"".join(runs))
    if longest > 3 and len(letters) > 5 and letters <= _CYRILLIC_CAPITALS:
        return "cp1251"
    if sum(len(run) == 1 for run in runs) <= len(runs) / 4 and is_valid(data, "gb18030"):
        wide = re.sub(r"[\x00-\x7f]", "", data.decode("gb18030"))
        if len(wide.encode("gb2312", "ignore")) >= 1.6 * len(wide):
            return "gb18030"
    return "cp1252" if longest <= 3 and is_valid(data, "cp1252") else None
