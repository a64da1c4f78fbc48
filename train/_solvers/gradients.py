"""The squared residual and its gradient, from anything that multiplies by the Gram matrix.

With u = [w; −1], Gu is the gradient and u·Gu the squared residual. The coded product is exact and
linear, so only short integer *steps* are sent, and w and Gu are kept as long integers. The gradient
is then exact for the current w, which gains precision without a larger field.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...common import Floats
from .problem import Problem

_GRID = 192  # exact weights are multiples of 2⁻¹⁹², far finer than any float that they come from


class Gram(Protocol):
    """All that the solvers know of codes, primes and workers."""

    #: The size of the integers that it multiplies exactly; 0 for plaintext, which takes floats.
    step_bits: int

    def multiply(self, vector: NDArray[Any]) -> NDArray[Any]:
        """Gv, for entries of at most 2^(step_bits − 1) in size."""


class Position(NamedTuple):
    """u and Gu, and what they come to in the solver's variables."""

    weights: NDArray[Any]
    products: NDArray[Any]
    point: Floats
    gradient: Floats
    misfit: float


class Probe(NamedTuple):
    """A direction as it was sent, and its product with the data's Hessian."""

    direction: Floats
    image: Floats
    weights: NDArray[Any]
    products: NDArray[Any]
    exponent: int  # weights · 2^exponent is the step in w


class Gradients(ABC):
    """Each call of ``origin``, ``along`` or ``move`` costs one product."""

    _one: Any  # the weight 1, as positions hold it

    def __init__(self, problem: Problem) -> None:
        self._problem, self._columns = problem, len(problem.profile.norms)
        self._slope = problem.unit / problem.target_norm**2

    @abstractmethod
    def _multiply(self, weights: Floats) -> tuple[NDArray[Any], NDArray[Any], int]:
        """(v, Gv, e), where v·2^e is as near to ``weights`` as can be asked."""

    @abstractmethod
    def _factor(self, length: float, exponent: int) -> Any:
        """length · 2^exponent, as positions hold it."""

    def position(self, weights: NDArray[Any], products: NDArray[Any]) -> Position:
        """The position at which u and Gu are these."""
        problem, one = self._problem, float(self._one)
        return Position(
            weights,
            products,
            weights[problem.active].astype(float) / one / problem.unit,
            products[problem.active].astype(float) / one * self._slope,
            max(weights.dot(products) / self._one**2 / problem.target_norm**2, 0.0),
        )

    def origin(self) -> Position:
        """The position at which every weight is zero."""
        start = np.zeros(self._columns)
        start[self._problem.target] = -1.0
        weights, products, exponent = self._multiply(start)
        factor = self._factor(1.0, exponent)
        return self.position(weights * factor, products * factor)

    def along(self, direction: Floats) -> Probe:
        """Look along a direction without moving."""
        problem, wanted = self._problem, np.zeros(self._columns)
        wanted[problem.active] = direction * problem.unit
        weights, products, exponent = self._multiply(wanted)
        return Probe(
            np.ldexp(weights[problem.active].astype(float), exponent) / problem.unit,
            np.ldexp(products[problem.active].astype(float), exponent) * self._slope,
            weights,
            products,
            exponent,
        )

    def advance(self, position: Position, step: Probe, length: float) -> Position:
        """Go any distance along a step already taken up, at no cost."""
        factor = self._factor(length, step.exponent)
        return self.position(
            position.weights + step.weights * factor, position.products + step.products * factor
        )

    def move(self, position: Position, point: Floats) -> Position:
        """Go to ``point``, but for the step's rounding, which the next move makes up."""
        return self.advance(position, self.along(point - position.point), 1.0)


class ExactGradients(Gradients):
    """From exact products of short integer vectors."""

    _one = 1 << _GRID

    def __init__(self, problem: Problem, gram: Gram) -> None:
        super().__init__(problem)
        self._gram = gram

    def _multiply(self, weights: Floats) -> tuple[NDArray[Any], NDArray[Any], int]:
        top = math.frexp(float(np.abs(weights).max()))[1]
        exponent = max(top - (self._gram.step_bits - 1), -_GRID)
        short = np.rint(np.ldexp(weights, -exponent)).astype(np.int64)
        return short.astype(object), self._gram.multiply(short), exponent

    def _factor(self, length: float, exponent: int) -> int:
        return round(math.ldexp(length, exponent + _GRID))


class FloatGradients(Gradients):
    """From float64 products: plaintext training, or a Gram matrix that the master already has."""

    _one = 1.0

    def __init__(self, problem: Problem, multiply: Callable[[Floats], Floats]) -> None:
        super().__init__(problem)
        self._product = multiply

    def _multiply(self, weights: Floats) -> tuple[NDArray[Any], NDArray[Any], int]:
        return weights, self._product(weights), 0

    def _factor(self, length: float, exponent: int) -> float:
        return length
