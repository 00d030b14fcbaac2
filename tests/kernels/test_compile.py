import numba
import numpy as np
from llvmlite import binding as llvm
from numba.core import event

from gapower.kernels.arrays import Int8, Int32, Record, dtype_of
from gapower.kernels.compile import inline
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
