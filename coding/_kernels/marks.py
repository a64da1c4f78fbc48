"""How a kernel's source tells the compiler what its names stand for, without importing it."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


class Parameter(NamedTuple):
    """A kernel's parameter: an array of this type, or with no axes a number."""

    name: str
    kind: type
    axes: int


class Inline(NamedTuple):
    """A helper that is compiled into each kernel that calls it."""

    function: Callable[..., Any]


class Instruction(NamedTuple):
    """An operation on vectors, by its name in ``instructions.py``."""

    name: str


def inline(function: F) -> F:
    """Make a helper, which only kernels and other helpers can call."""
    return cast(F, Inline(function))


def instruction(name: str) -> Callable[..., Any]:
    """Name an operation, which only kernels and their helpers can call."""
    return cast(Callable[..., Any], Instruction(name))
