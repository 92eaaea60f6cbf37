"""Numba decorators whose cache on disk follows all that a function was compiled from.

Numba freezes constants and called functions into the machine code, but checks its cache against the function's own file
only. It names the cache after the function, so a checksum of all that is frozen in goes into that name. The checksum is
taken when Numba first compiles the function: by then, every name has the value that Numba will see.
"""

import inspect
import zlib
from collections.abc import Callable, Iterator
from enum import EnumType
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np
from numba.core.runtime import rtsys

# The newest Numba with which `_LoadingContext` has been tried. A later one loads in its own, slower way.
_NEWEST_TRIED = (0, 68)
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

Function = TypeVar("Function", bound=Callable[..., Any])

# The Python functions behind the three decorators.
_decorated: set[Callable[..., Any]] = set()


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    _decorated.add(function)
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    name, compile_or_load = function.__qualname__, dispatcher.compile

    def first_compile(signature: Any) -> Any:
        function.__qualname__ = f"{name}_{_checksum(function):08x}"
        dispatcher.enable_caching()
        if numba.version_info.short <= _NEWEST_TRIED:  # type: ignore[attr-defined]
            dispatcher.targetctx = _LoadingContext(dispatcher.targetctx)
        dispatcher.compile = compile_or_load
        return compile_or_load(signature)

    dispatcher.compile = first_compile
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a function that compiled code calls. It is cached as part of its callers, and plain Python elsewhere."""
    _decorated.add(function)
    return cast(Function, numba.extending.register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """As ``inner``, for the few lines of a hot loop that a call would slow down."""
    _decorated.add(function)
    return cast(Function, numba.extending.register_jitable(inline="always", **_OPTIONS)(function))


class _LoadingContext:
    """Numba's context as its cache gets to see it. Compiling uses the real one.

    Before it loads machine code, Numba would import its whole compiler, and SciPy if that is installed: a third of a
    second in every job. Machine code needs only the memory allocator, unless it hashes strings, which ours never does.
    """

    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        rtsys.initialize(self._context)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


def _checksum(function: Callable[..., Any]) -> int:
    """Of the function's code, the values that it names, and the same for each compiled function that it calls."""
    parts: list[object] = [_OPTIONS]
    reached = [function]
    for one in reached:  # which grows as callees are found
        for value in _named_values(one):
            value = value.py_func if numba.extending.is_jitted(value) else value
            if inspect.isfunction(value) and value in _decorated and value not in reached:
                reached.append(value)
            parts.append(_content(value))
    return zlib.crc32(repr(parts).encode())


def _named_values(function: Any) -> Iterator[Any]:
    """The function's code, defaults and argument types, and whatever it may read as ``NAME`` or ``module.NAME``."""
    codes = [function.__code__]
    for code in codes:  # with those of its nested functions
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    yield from codes
    yield function.__defaults__
    yield from inspect.get_annotations(function, eval_str=True).values()
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    names = [name for code in codes for name in code.co_names]
    namespaces = [function.__globals__]
    for namespace in namespaces:  # with those of the modules that it names
        for value in (namespace[name] for name in names if name in namespace):
            if not isinstance(value, ModuleType):
                yield value
            elif all(vars(value) is not known for known in namespaces):
                namespaces.append(vars(value))


def _content(value: Any) -> object:
    """What Numba takes from a value, in a form whose ``repr`` is the same in every process."""
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, value.co_varnames, _content(value.co_consts)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, zlib.crc32(value.tobytes())
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_content(item) for item in value]
    if isinstance(value, EnumType):
        return dict(value.__members__)
    if hasattr(value, "_fields"):  # a NamedTuple's class, whose fields Numba reads by their position
        field_types = tuple(inspect.get_annotations(value).values())
        return value._fields, _content(tuple(value._field_defaults.values())), _content(field_types)
    if isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | None):
        return value
    return getattr(value, "__name__", None)
