"""The matrices in a MATPOWER file. A .m file is a program, of which only arithmetic on its columns is followed."""

import ast
import io
import operator
import re
from pathlib import Path
from typing import Any

import numpy as np

from gapower.system.errors import InputError
from gapower.system.threads import without_warnings

_BUS_COLUMNS = "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN"
_BRANCH_COLUMNS = "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS"
_GEN_COLUMNS = "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN"
# MATLAB counts from 1.
COLUMNS = {
    name: k for names in (_BUS_COLUMNS, _BRANCH_COLUMNS, _GEN_COLUMNS) for k, name in enumerate(names.split(), 1)
}
# A text comes first, so that a per cent sign in it begins no comment.
_COMMENT = re.compile(r"('[^'\n]*')|^[ \t]*%\{[ \t]*$(?s:.*?)^[ \t]*%\}|[%#].*|\.\.\..*\n", re.MULTILINE)
_STATEMENT = re.compile(r"(?:\[[^\]]*\]|\{[^}]*\}|'[^'\n]*'|[^;\n])+")
_WITHOUT_EFFECT = re.compile(
    r"(?s)function\b.*|end(function)?|return|define_constants|\[[\w\s,]*\]\s*=\s*idx_\w+|[\w.]+\s*=\s*(\{.*\}|'.*')"
)
_MATRIX = re.compile(r"(?s)(?:mpc\.)?(\w+)\s*=\s*\[(.*)\]")
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_FUNCTIONS = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "tan": np.tan, "acos": np.arccos}
_MOST_SHOWN = 80


def read_mat(data: bytes, path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        with without_warnings():
            variables = loadmat(io.BytesIO(data), simplify_cells=True)
    except NotImplementedError:
        raise InputError(f"{path}: is a MATLAB 7.3 file, which gapower does not read; save it with -v7") from None
    except Exception as error:  # SciPy has no one error class for a damaged file.
        raise InputError(f"{path}: not a readable .mat file ({error})") from None
    return next((each for each in variables.values() if isinstance(each, dict) and "bus" in each), variables)


def read_m(text: str, path: Path) -> dict[str, Any]:
    values: dict[str, Any] = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, **COLUMNS}
    code = _COMMENT.sub(lambda found: found[1] or " ", text.replace("\r\n", "\n").replace("\r", "\n"))
    if named := re.search(r"function\s+(\w+)\s*=", code):
        code = re.sub(rf"\b{named[1]}\.", "mpc.", code)
    for statement in filter(None, map(str.strip, _STATEMENT.findall(code))):
        try:
            with np.errstate(all="ignore"):
                _follow(statement, values)
        except (SyntaxError, ValueError, LookupError, TypeError, OverflowError, RecursionError, MemoryError):
            shown = " ".join(statement.split())[:_MOST_SHOWN]
            fix = "run the file in MATLAB or Octave, and save the case with savecase"
            raise InputError(f"{path}: gapower cannot follow the statement '{shown}'; {fix}") from None
    return values


def _follow(statement: str, values: dict[str, Any]) -> None:
    if _WITHOUT_EFFECT.fullmatch(statement):
        return
    if matrix := _MATRIX.fullmatch(statement):
        rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", matrix[2])]
        values[matrix[1]] = np.array([[_number(cell, values) for cell in row] for row in rows if row], float, ndmin=2)
        return
    target, expression = map(_parsed, statement.split("="))
    value = _value(expression, values)
    if isinstance(target, ast.Name):
        values[target.id] = value
    else:
        table, places = _part(target, values)
        table[places] = value


def _number(cell: str, values: dict[str, Any]) -> float:
    try:
        return float(cell)
    except ValueError:
        return float(_value(_parsed(cell), values))


def _parsed(expression: str) -> ast.expr:
    """As Python would write it. It is only ever walked by `_value`, and never run."""
    text = re.sub(r"\[([^\]]*)\]", lambda found: f"[{','.join(found[1].replace(',', ' ').split())}]", expression)
    text = re.sub(r"\.(?=[*/^])|\bmpc\.", "", text).replace("^", "**").replace(":", "...")
    return ast.parse(text.strip(), mode="eval").body


def _value(node: ast.expr, values: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int(number) | float(number)):
            return np.float64(number)
        case ast.Name(id=name):
            return np.array(values[name], float)
        case ast.List(elts=parts):
            return np.array([_value(part, values) for part in parts])
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_value(operand, values)
        case ast.BinOp(left=left, op=sign, right=right):
            return _OPERATORS[type(sign)](_value(left, values), _value(right, values))
        case ast.Call(func=ast.Name(id=name), args=[argument]):
            return _FUNCTIONS[name](_value(argument, values))
    table, places = _part(node, values)
    return table[places].item() if table[places].size == 1 else table[places]


def _part(node: ast.expr, values: dict[str, Any]) -> tuple[Any, Any]:
    """Of a matrix, as in bus(:, [PD, QD])."""
    match node:
        case ast.Call(func=ast.Name(id=name), args=[_, _] as axes):
            table, places = values[name], []
            for axis, size in zip(axes, np.shape(table), strict=True):
                is_all = isinstance(axis, ast.Constant) and axis.value is ...
                places.append(np.arange(size) if is_all else np.ravel(_value(axis, values)).astype(int) - 1)
            if all((each >= 0).all() for each in places):
                return table, np.ix_(*places)
    raise ValueError
