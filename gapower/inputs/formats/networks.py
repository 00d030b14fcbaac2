"""Telling the file of a network from a table."""

import io
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from gapower.inputs.formats.foreign import refusal
from gapower.system.errors import InputError

JSON, EXCEL, M, MAT = "pandapower JSON", "pandapower workbook", "MATPOWER case", "MATPOWER .mat file"
_OTHERS = {
    ".dss": "an OpenDSS model",
    ".glm": "a GridLAB-D model",
    ".dgs": "a PowerFactory export",
    ".pfd": "a PowerFactory project",
    ".raw": "a PSS/E case",
    ".sav": "a PSS/E case",
    ".uct": "a UCTE case",
    ".xiidm": "a PowSyBl network",
    ".sin": "a SINCAL project",
    ".sxst": "a CYME study",
}
_SIGNS = {
    rb"(?im)^[ \t]*new\s+(object=)?[\"']?(circuit|line|linecode|load|transformer)\.\S": _OTHERS[".dss"],
    rb"xmlns:cim=": "a CIM model",
    rb"(?m)^\$\$General;": _OTHERS[".dgs"],
}
_PICKLE = re.compile(rb"\x80[\x02-\x05]")
# A file shows what it is within these.
_FIRST_BYTES = 1 << 16
_SHEETS = (b"bus", b"ext_grid", b"parameters")


def network_format(data: bytes, path: Path) -> str | None:
    """None for what may be a table. A network in a format that is not read is refused."""
    head, suffix = data[:_FIRST_BYTES], path.suffix.lower()
    if _PICKLE.match(head):
        raise InputError(f"{path}: is a pickle, which can run code; save the network with pandapower.to_json")
    if head.startswith(b"MATLAB ") or suffix == ".mat":
        return MAT
    if head.startswith(b"PK\x03\x04"):
        return EXCEL if _has_sheets(data) else None
    # Without the zero bytes of UTF-16.
    head = head.replace(b"\x00", b"")
    if re.search(rb'"_class"\s*:\s*"(pandapowerNet|DataFrame)"', head):
        return JSON
    if suffix == ".m" or re.search(rb"(?m)^[ \t]*mpc\.bus\s*=", head):
        return M
    if other := next((name for sign, name in _SIGNS.items() if re.search(sign, head)), _other_by_name(head, suffix)):
        raise refusal(path, other, "convert it to pandapower's JSON or to a MATPOWER case")
    return None


def _other_by_name(head: bytes, suffix: str) -> str | None:
    """A table of loads may bear any name, but begins with a header."""
    # Possessive, or a map in one long line would be tried from every letter to every comma.
    is_table = re.match(rb"[^\n!/=A-Za-z]*+[A-Za-z][^\n!/=,;\t]*+[,;\t][^\n]*+\n", head)
    return None if is_table else _OTHERS.get(suffix)


def _has_sheets(data: bytes) -> bool:
    with suppress(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, KeyError, ValueError, OSError):
        with zipfile.ZipFile(io.BytesIO(data)).open("xl/workbook.xml") as part:
            book = part.read(_FIRST_BYTES)
        return all(b'name="%s"' % name in book for name in _SHEETS)
    return False
