"""From a file of a network, in any format that is read, to a `Net`."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from gapower.inputs.context import Findings
from gapower.inputs.formats.networks import EXCEL, JSON, MAT, network_format
from gapower.inputs.formats.opening import open_sheets
from gapower.inputs.formats.text import decode, read_bytes
from gapower.inputs.networks.matpower import matpower_net
from gapower.inputs.networks.matpower_files import read_m, read_mat
from gapower.inputs.networks.net import Elements, Net
from gapower.system.errors import InputError

_STD_TYPES = "_std_types"
# pandapower stores each cell of these columns as JSON.
_ENCODED = ("geo", "coords", "object", "recycle")


def read_net(path: Path, findings: Findings) -> Net:
    data = read_bytes(path, findings)
    if (kind := network_format(data, path)) is None:
        raise InputError(f"{path}: is neither a pandapower network, as JSON or Excel, nor a MATPOWER case")
    if kind == EXCEL:
        # Through JSON, so that what its cells name is checked too.
        return Net.from_json(path, _from_workbook(path, findings).to_json())
    if kind == MAT:
        return matpower_net(path, read_mat(data, path), findings)
    text = decode(data, path, None, findings)
    return Net.from_json(path, text) if kind == JSON else matpower_net(path, read_m(text, path), findings)


def _from_workbook(path: Path, findings: Findings) -> Net:
    sheets = open_sheets(path, None, findings)
    tables = {str(sheet.name): _elements(path, str(sheet.name), [row for _, row in sheet.rows()]) for sheet in sheets}
    dtypes: dict[str, dict[str, str]] = {}
    if kinds := tables.pop("dtypes", None):
        for name, column, kind in zip(*map(kinds.texts, ("element", "column", "dtype")), strict=True):
            dtypes.setdefault(name, {})[column] = kind
    parameters, options = (tables.pop(name, None) for name in ("parameters", "user_pf_options"))
    net = Net(path, {"std_types": {}} | (parameters.row(0) if parameters else {}))
    net.content["user_pf_options"] = options.row(0) if options else {}
    for name, table in tables.items():
        if name.endswith(_STD_TYPES):
            rows = ({key: cell for key, cell in table.row(k).items() if cell is not None} for k in range(len(table)))
            net.content["std_types"][name.removesuffix(_STD_TYPES)] = dict(
                zip(map(str, table.index), rows, strict=True)
            )
        else:
            net.put(table, dtypes.get(name, {}))
    return net


def _elements(path: Path, name: str, rows: list[list[Any]]) -> Elements:
    """The first column is the index."""
    header, *body = [row for row in rows if any(cell is not None for cell in row)] or [[None]]
    columns = [str(title) for title in header[1:]]
    data = [
        [_cell(title, cell) for title, cell in zip(columns, row[1:] + [None] * len(columns), strict=False)]
        for row in body
    ]
    return Elements(str(path), name, columns, [_cell("", row[0]) for row in body], data)


def _cell(title: str, cell: Any) -> Any:
    if title in _ENCODED and isinstance(cell, str):
        with suppress(ValueError, RecursionError):
            decoded = json.loads(cell)
            return cell if title == "geo" and isinstance(decoded, dict) else decoded
    return cell if isinstance(cell, str | int | float | None) else str(cell)
