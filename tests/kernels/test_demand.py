import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapower.kernels.arrays import columns_of
from gapower.kernels.demand import DEMAND, Demand, burden_of, is_same, minus, plus, value_of
from gapower.kernels.flow import Branch
from gapower.kernels.records import put

powers = st.builds(complex, st.integers(0, 999), st.integers(-999, 999))


@numba.njit
def exchanged(branch, gone, come, per_pu2):
    before = value_of(branch[0].demand)
    put(branch[0].demand, plus(minus(branch[0].demand, gone), come))
    put(branch[0].burden, burden_of(branch[0].demand, per_pu2))
    return is_same(before, branch[0].demand)


@given(powers, powers, powers, st.floats(0.5, 2))
def test_demands_add_as_complex_powers_do(start, gone, come, per_pu2):
    branch = np.zeros(1, Branch)
    columns_of(branch["demand"])[:] = start.real, start.imag
    for other in (gone, come):
        unchanged = exchanged(branch, Demand(gone.real, gone.imag), Demand(other.real, other.imag), per_pu2)
        assert unchanged == (gone == other)
    end = start - gone + come
    squared = abs(end) ** 2 * per_pu2
    assert branch["burden"].item() == pytest.approx((squared, squared, end.real, end.imag, end.real))


def test_a_value_goes_only_into_a_record_of_its_kind():
    with pytest.raises(numba.TypingError):
        numba.njit(lambda rows: put(rows[0], burden_of(rows[0], 1.0)))(np.zeros(1, DEMAND))
