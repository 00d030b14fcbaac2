"""Passing a large named tuple as one pointer.

numba passes each member of a tuple by itself, and an array as seven words. For a network and a forest that is over a
hundred words in every call, which is slow to compile and to run.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

T = TypeVar("T", bound=type)


class Handle(types.Type):
    """Points to a named tuple that does not change. A kernel reads its members as it would the tuple's."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Handle({target})")


def by_handle(kind: T) -> T:
    """Let kernels take this class of named tuple as a `Handle`. They cannot build one."""
    typeof_impl.register(kind)(lambda value, _: Handle(types.BaseTuple.from_types([*map(typeof, value)], kind)))
    return kind


@register_model(Handle)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Handle) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@unbox(Handle)
def _unbox(kind: Handle, value: Any, unboxing: Any) -> Any:
    native = unboxing.unbox(kind.target, value)
    pointer = cgutils.alloca_once_value(unboxing.builder, native.value)
    # Loads through a handle may be moved freely. This empty step keeps them after the tuple is stored.
    fenced = unboxing.builder.asm(ir.FunctionType(pointer.type, [pointer.type]), "", "=r,0,~{memory}", [pointer], True)
    return NativeValue(fenced, native.is_error, native.cleanup)


def _member(kind: Handle, name: str) -> Any:
    """A tuple of settings, such as a network's rules, stays where it is."""
    member = kind.target[kind.target.fields.index(name)]
    return Handle(member) if isinstance(member, types.NamedTuple) else member


@infer_getattr
class _Members(AttributeTemplate):
    key = Handle

    def generic_resolve(self, kind: Handle, name: str) -> Any:  # type: ignore[override]
        return _member(kind, name) if name in kind.target.fields else None


def _load(builder: Any, pointer: Any) -> Any:
    """Word by word, so that LLVM drops those that are not used."""
    kind = pointer.type.pointee
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(pointer)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    whole = kind(None)
    for k in range(len(kind)):
        whole = builder.insert_value(whole, _load(builder, cgutils.gep_inbounds(builder, pointer, 0, k)), k)
    return whole


@lower_getattr_generic(Handle)
def _get(context: Any, builder: Any, kind: Handle, handle: Any, name: str) -> Any:
    member, place = _member(kind, name), kind.target.fields.index(name)
    pointer = cgutils.gep_inbounds(builder, handle, 0, place)
    if member != kind.target[place]:
        return pointer
    value = _load(builder, pointer)
    if context.enable_nrt:
        context.nrt.incref(builder, member, value)
    return value
