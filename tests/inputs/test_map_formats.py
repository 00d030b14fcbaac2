"""The formats and the shapes of maps."""

import math
import struct

import pytest
import shapely

import gapower
from gapower.inputs.shapes import read_shapes
from tests.builders import said, write_shapes
from tests.maps import U, along, length_m

ARC = struct.pack("<BII6d", 1, 8, 3, 0, 0, 100, 100, 200, 0)


def test_arcs_in_every_notation():
    text = "CIRCULARSTRING (0 0, 100 100, 200 0)"
    cells = [ARC, ARC.hex(), text, f"SRID=2056;MULTICURVE (\n{text})", "CIRCULARSTRING (0 0, 1)", None, U]
    expected = [*[100 * math.pi] * 4, math.nan, math.nan, 500]
    assert list(shapely.length(read_shapes(cells))) == pytest.approx(expected, rel=1e-4, nan_ok=True)


@pytest.mark.parametrize("broken", ["LINESTRING (5 5)", "LINESTRING (5 5, 6 NaN)", "POLYGON ((0 0, 1 1))", "road"])
def test_a_broken_shape_is_left_out_unless_all_are(tmp_path, broken):
    case = along(tmp_path, write_shapes(tmp_path / "streets.csv", U, broken))
    assert length_m(case) == pytest.approx(520)
    assert "row 3, column 'wkt': left out" in said(case)
    with pytest.raises(gapower.InputError, match="row 2, column 'wkt'"):
        along(tmp_path, write_shapes(tmp_path / "streets.csv", broken))
