"""From a kernel's Python to LLVM's IR, by Numba. Only a run that finds no cache imports this."""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np

from .instructions import INSTRUCTIONS, as_array
from .marks import Inline, Instruction, Parameter

_numba: Any = numba
# Without its runtime, Numba counts no references and refuses to allocate.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


class _Disjoint(_numba.core.compiler.Compiler):  # type: ignore[misc]
    """Tells LLVM that a kernel's arrays do not overlap, so that its loops need no checks."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def compile_kernel(function: Callable[..., None], parameters: list[Parameter]) -> tuple[str, str]:
    """The IR, and the name in it of a C function that takes each array as pointer and lengths."""
    types, names, arguments = [], [], []
    for name, kind, axes in parameters:
        element = _numba.from_dtype(np.dtype(kind))
        lengths = [f"{name}_{axis}" for axis in range(axes)]
        types += [_numba.types.CPointer(element) if axes else element, *[_numba.int64] * axes]
        names += [name, *lengths]
        arguments.append(f"as_array({name}, ({', '.join(lengths)},))" if axes else name)
    # Numba compiles only functions with a fixed number of parameters, so this one is written out.
    body = _numba.njit(_bind(function), inline="always", **_OPTIONS)
    source = f"lambda {', '.join(names)}: body({', '.join(arguments)})"
    entry = eval(source, {"__name__": __name__, "body": body, "as_array": as_array})
    compiled = _numba.cfunc(_numba.void(*types), pipeline_class=_Disjoint, **_OPTIONS)(entry)
    return compiled.inspect_llvm(), compiled.native_name


def _bind(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy of ``function`` that finds Numba's own objects under the names that it uses."""
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        match scope.get(name):
            case Inline(helper):
                scope[name] = _helper(helper)
            case Instruction(operation):
                scope[name] = INSTRUCTIONS[operation]
    return FunctionType(function.__code__, scope)


@cache
def _helper(function: Callable[..., Any]) -> Any:
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _numba.njit(_bind(function), forceinline=True, **wrappers, **_OPTIONS)
