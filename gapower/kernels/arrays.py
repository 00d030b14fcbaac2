"""The types of kernels' arrays. A structured array's row is declared as a class, so that signatures can name it."""

from typing import Annotated, Any, TypeVar, get_args, get_type_hints

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypeAliasType


class Record:
    """numpy takes the class as a dtype. A kernel reads a row's field as `row.name`, and Python as `row["name"]`."""

    def __init_subclass__(cls) -> None:
        cls.dtype = dtype_of(cls)  # type: ignore[attr-defined]


_Row = TypeVar("_Row", bound=Record)
Array = NDArray[Any]
Rows = TypeAliasType("Rows", Array, type_params=(_Row,))

# A plain `int` or `float` field has 64 bits. Narrower ones keep more rows in the processor's cache.
Int8 = Annotated[int, np.int8]
Int32 = Annotated[int, np.int32]
UInt32 = Annotated[int, np.uint32]
UInt64 = Annotated[int, np.uint64]
Float32 = Annotated[float, np.float32]

# In place of a node, an arc, a size or any other index.
NONE = -1
# numba tests every signed index for a negative value. Hot loops index with `u64(i)` to spare that.
u64 = np.uint64


def dtype_of(record: type) -> np.dtype[Any]:
    """Of a `Record` or a named tuple. A field may be a named tuple in turn, or have a dtype with a shape."""
    kinds = {name: (get_args(kind) or [kind])[-1] for name, kind in get_type_hints(record, include_extras=True).items()}
    return np.dtype([(name, dtype_of(k) if hasattr(k, "_fields") else k) for name, k in kinds.items()], align=True)


def as_one_row(rows: Array) -> Any:
    """For Python, to which an `inline` function is a plain one: a formula for one row then serves all at once."""
    return rows.view(np.recarray)


def columns_of(records: Array) -> Array:
    """A view of records of floats as a matrix, so that numpy can add them."""
    return records[:, None].view(float)
