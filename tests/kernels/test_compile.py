from typing import NamedTuple

import numba
import numpy as np
from llvmlite import binding as llvm
from numba.core import event

from gapower.kernels.arrays import Int8, Int32, Record, dtype_of
from gapower.kernels.compile import apart, inline, seldom
from gapower.kernels.handles import by_handle
from gapower.kernels.processor import has_wide_vectors


def test_a_callee_is_compiled_once_for_all_widths_and_literals():
    @inline
    def less_one(value):
        return value - 1

    @numba.njit
    def caller(signed, unsigned):
        return less_one(signed[0]), less_one(unsigned[0]), less_one(5), less_one(7)

    with event.install_recorder("numba:compile") as compiled:
        assert caller(np.array([-1], np.int32), np.array([0], np.uint32)) == (-2, -1, 4, 6)
    forms = [each.data for _, each in compiled.buffer if each.is_start]
    assert [form["args"] for form in forms if form["dispatcher"].py_func is less_one] == [(numba.int64,)]


def test_the_processor_is_asked_for_its_features_only_once(monkeypatch):
    answer = has_wide_vectors()
    monkeypatch.delattr(llvm, "get_host_cpu_name")
    monkeypatch.delattr(llvm, "get_host_cpu_features")
    assert has_wide_vectors() == answer


def test_a_record_is_laid_out_as_its_class_declares():
    class Row(Record):
        cost: float
        flag: Int8
        node: Int32
        count: int

    assert dtype_of(Row) == np.dtype([("cost", "f8"), ("flag", "i1"), ("node", "i4"), ("count", "i8")], align=True)


class Rates(NamedTuple):
    is_on: bool
    factor: float


@by_handle
class Part(NamedTuple):
    values: np.ndarray


@by_handle
class Whole(NamedTuple):
    rates: Rates
    part: Part
    nothing: None
    totals: np.ndarray


def test_a_tuple_goes_by_a_handle_and_each_call_sees_its_own_members():
    @apart
    def total(part, rates):
        return part.values[0, 1] * rates.factor

    @numba.njit
    def add(whole):
        for _ in range(2):
            if seldom(whole.rates.is_on) and whole.nothing is None:
                whole.totals[0] += total(whole.part, whole.rates)

    totals = np.zeros(1)
    for is_on, factor, value in ((True, 2.0, 3.0), (False, 5.0, 7.0), (True, 10.0, 11.0)):
        add(Whole(Rates(is_on, factor), Part(np.array([[0, value]])), None, totals))
    assert totals.tolist() == [2 * (6 + 110)]
    assert [signature[0].name.partition("(")[0] for signature in add.signatures] == ["Handle"]
