"""Kernels: functions that Numba compiles once, and that later runs load as machine code.

Importing Numba and starting its compiler takes most of a second, on every rank, even when all is
cached. Loading the code with llvmlite alone takes a tenth of that. So a kernel is self-contained:
it takes numbers and C-contiguous arrays that do not overlap, and allocates, raises and returns
nothing.
"""

import ctypes
import inspect
import os
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, cast, get_args

import numpy as np

from ...common import InputError
from .cache import CachedCode
from .machine_code import address, emit, target
from .marks import Parameter

P = ParamSpec("P")

_NUMBERS: dict[type, Any] = {int: ctypes.c_int64, float: ctypes.c_double}
_loading = threading.Lock()

#: Those of the files imported so far.
KERNELS: list["Kernel[Any]"] = []


class Kernel(Generic[P]):
    """Compiled on first use, and run without the interpreter's lock."""

    def __init__(self, function: Callable[P, None], axes: dict[str, int]) -> None:
        self.function, self._cached = function, CachedCode(function)
        self.parameters = [
            Parameter(name, _element_type(found.annotation), axes.get(name, 0))
            for name, found in inspect.signature(function).parameters.items()
        ]
        self._call: Any = None
        KERNELS.append(self)

    def __call__(self, *arguments: P.args, **_: P.kwargs) -> None:
        if self._call is None:
            self.load()
        flat: list[Any] = []
        for (name, kind, axes), value in zip(self.parameters, cast(Any, arguments), strict=True):
            if not axes:
                flat.append(kind(value))
            elif value.dtype == kind and value.ndim == axes and value.flags.c_contiguous:
                flat += _pointer(value), *value.shape
            else:
                raise TypeError(f"{name} must be C-contiguous {kind.__name__} with {axes} axes")
        self._call(*flat)

    def load(self, before_compiling: Callable[[], object] = lambda: None) -> None:
        """Get the machine code from the cache, or else from the compiler."""
        with _loading:
            if self._call is not None:
                return
            if (code := self._cached.read(target())) is None:
                _check_compiler()
                before_compiling()
                from .compiler import compile_kernel

                code = emit(*compile_kernel(self.function, self.parameters))
                self._cached.write(target(), code)
            types: list[Any] = []
            for _, kind, axes in self.parameters:
                types += [ctypes.c_void_p, *[ctypes.c_int64] * axes] if axes else [_NUMBERS[kind]]
            self._call = ctypes.CFUNCTYPE(None, *types)(address(code))


def kernel(**axes: int) -> Callable[[Callable[P, None]], Kernel[P]]:
    """Make a kernel. Its annotations give the types, and ``axes`` each array's number of axes."""
    return lambda function: Kernel(function, axes)


def _pointer(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # a third of the time
    except (TypeError, ValueError):  # read-only, or empty
        return int(array.ctypes.data)


def _element_type(annotation: Any) -> type:
    """``int`` and ``float`` themselves, and T for ``NDArray[T]``."""
    if annotation in _NUMBERS:
        return cast(type, annotation)
    last = get_args(annotation)[-1]
    return cast(type, np.dtype((get_args(last) or [last])[0]).type)


def _check_compiler() -> None:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but codedfit's kernels use vector instructions that only "
            "the compiler has. Unset it for one run; later runs load the compiled kernels."
        )


def _forget_lock() -> None:
    global _loading
    _loading = threading.Lock()


if hasattr(os, "register_at_fork"):  # another thread may hold it, and will not be in the child
    os.register_at_fork(after_in_child=_forget_lock)
