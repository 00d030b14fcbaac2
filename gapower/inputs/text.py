"""From a file's bytes to text."""

import codecs
import re
from pathlib import Path

from gapower.errors import InputError
from gapower.inputs.context import Findings

MAX_FILE_BYTES = 100_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["gb18030", "big5", "cp932", "cp949", *(f"cp{number}" for number in range(1250, 1259))]


def read_bytes(path: Path, findings: Findings) -> bytes:
    try:
        findings.files.append(path.absolute())
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def decode(data: bytes, path: Path, encoding: str | None, findings: Findings) -> str:
    """A byte-order mark decides, then `encoding`, then UTF-8; a code page is inferred only with a warning."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(data)
    if chosen is None and not _decodes(data, "utf-8"):
        chosen = _code_page(data, path)
        findings.warnings.append(f"{path}: not UTF-8, so read as {chosen}; if names look wrong, pass --encoding")
    try:
        text = data.decode(chosen or "utf-8")
    except UnicodeError as error:
        raise InputError(f"{path}: not valid {chosen}: {error}") from None
    # DOS editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path}: not a text file; save it as CSV, TSV, XLSX or Parquet")
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) <= len(data[:4000]) // 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decodes(data: bytes, encoding: str) -> bool:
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
    # A table is mostly digits, too little language for a statistical detector, so the two common cases
    # are told by shape: Chinese takes bytes in pairs, and Western accents stand alone among ASCII.
    runs = re.findall(rb"[\x80-\xff]+", data)
    alone = sum(len(run) == 1 for run in runs)
    if alone <= len(runs) / 4 and _decodes(data, "gb18030"):
        wide = re.sub(r"[\x00-\x7f]", "", data.decode("gb18030"))
        if len(wide.encode("gb2312", "ignore")) >= 1.6 * len(wide):
            return "gb18030"
    if max(map(len, runs)) <= 3 and _decodes(data, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=_CODE_PAGES).best()
    if best is None:
        raise InputError(f"{path}: cannot tell its text encoding; pass --encoding, or save it as UTF-8")
    return best.encoding
