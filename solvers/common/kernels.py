"""How the hot loops of the larger searches are compiled, and the records that they work on.

Numba passes a named tuple field by field and counts references to each of its arrays, which in small functions costs
more than their work. So an `entry` takes the tuples from Python, and hands `inner` functions a pointer to each.
Neither may allocate an array.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.compiler import Compiler
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from shopplan.solvers.common.cache import compile_cached

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

Record = Any
"""One element of a structured array. It is a view: writing to a field writes to the array."""
Records = Any
"""A structured array."""

# The types of a record's fields.
FLOAT = np.dtype(np.float64)
INT = np.dtype(np.int32)
LONG = np.dtype(np.int64)

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


class _InnerCompiler(Compiler):
    """Leaves machine code and whole-module optimisation to the entry that links the function in.

    Numba would do both again at each level of calls, for everything below it, which doubles the time to compile.
    """

    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)
        self.state.flags.no_compile = True
        library._optimize_final_module = library._finalize_specific = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        result = super().compile_extra(function)
        handle = [function].index  # Numba knows a function by a builtin of its own, which nothing calls here
        self.state.targetctx.insert_user_function(handle, result.fndesc, [library])
        return result._replace(entry_point=handle)


def entry(function: F) -> F:
    """Compile a function that Python calls."""
    return cast(F, compile_cached(function, nogil=True, **_OPTIONS))


def inner(function: F) -> F:
    """Compile a function that only compiled functions may call: an `entry`, an `inner` or a `jit`.

    Its scalars take their annotated types, so it is compiled once and not for each constant or integer width.
    """
    compiled: Any = numba.njit(**_INNER_OPTIONS, pipeline_class=_InnerCompiler)(function)
    scalars = [_SCALARS.get(kind) for name, kind in function.__annotations__.items() if name != "return"]
    template_for = compiled.get_call_template

    def widened(given: Any, keywords: Any) -> Any:
        return template_for([scalar or kind for scalar, kind in zip(scalars, given, strict=True)], keywords)

    compiled.get_call_template = widened
    return cast(F, compiled)


def record_type(*bases: np.dtype[np.void], **own_fields: np.dtype[Any]) -> np.dtype[np.void]:
    """Declare a record type with the fields of `bases` and its own. Write one field a line, with a comment on each.

    The widest fields are stored first, which leaves no padding. So fill a record by field name, never by position.
    """
    inherited = {name: base[name] for base in bases for name in base.names or ()}
    widest_first = sorted((inherited | own_fields).items(), key=lambda field: -field[1].itemsize)
    return np.dtype(widest_first, align=True)


def records(shape: int | tuple[int, int], dtype: np.dtype[np.void]) -> Records:
    """Make an array of records in which every field is 0."""
    return np.zeros(shape, dtype)


def record(dtype: np.dtype[np.void], **values: float) -> Record:
    """Make one record. The fields that are not named are 0."""
    made = records(1, dtype)[0]
    for name, value in values.items():
        made[name] = value
    return made


def as_bytes(array: Records) -> Records:
    """Return a view in which each record is one lump. NumPy copies those ten times as fast as records with fields."""
    return array.view(f"V{array.itemsize}")


class _Pointer(types.Type):
    """Numba's type for the address of a named tuple. The definitions below teach it to read fields through one."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"{target.instance_class.__module__}.{target.instance_class.__name__}*")

    @property
    def key(self) -> Any:
        return self.target


@register_model(_Pointer)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Pointer) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _PointerFields(AttributeTemplate):
    key = _Pointer

    def generic_resolve(self, kind: _Pointer, name: str) -> Any:  # type: ignore[override]
        return kind.target[kind.target.fields.index(name)] if name in kind.target.fields else None


@lower_getattr_generic(_Pointer)
def _load_field(context: Any, builder: Any, kind: _Pointer, value: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, value, 0, kind.target.fields.index(name)))


@intrinsic
def _point_at(typing_context: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Pointer(target)(target), generate


pointer = cast(Callable[[T], T], _point_at)
"""Make a stand-in for a named tuple, which is valid until the entry that made it returns."""
