"""All that a direct solve needs: the exact Gram matrix, and what its integers stand for.

One round of the workers gives it, and so does a study. It serves any model on any of its columns.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ...coding._numbers import LongMatrix, Longs
from ...common import Floats, Integers, check_master_memory
from .conditioning import WIDE, Conditioning
from .factors import Factors, Hessian, decimals, factorize, reproducibly
from .profile import TableProfile


def check_direct_size(features: int) -> None:
    """Refuse a matrix too large to hold, with the replies that it comes from and its factors."""
    check_master_memory(
        250 * features**2, f"a direct solve for {features:,} features", "Use --solver cg or gd."
    )


@dataclass(frozen=True)
class Moments:
    """G = MᵀM for the quantized table M = [1 | X | y] that ``profile`` describes."""

    gram: LongMatrix
    profile: TableProfile
    #: What a sketch of the unrounded rows shows, if someone held them all.
    sketched: Callable[[], Conditioning] | None = None
    #: The relative error of G's entries. Only a plaintext matrix, summed in floats, has any.
    precision: float = 0.0

    @classmethod
    def from_sums(
        cls,
        gram: Longs | Integers,
        exponents: Sequence[int] | Any,
        centres: Sequence[int] | Any,
        rounding: Floats,
        *,
        bits: int,
    ) -> "Moments":
        """From the exact Gram matrix of columns x·2^exponent − centre, the first with x = 1.

        ``rounding`` bounds each column's errors, as a part of its norm about its mean.
        """
        powers, one = np.array(exponents, np.int64), 1 << int(exponents[0])
        gram = gram if isinstance(gram, Longs) else Longs.of(gram)
        first, old = gram[0].integers(), np.array([int(centre) for centre in centres], object)
        rows = first[0] // one**2
        means = np.array([float(Fraction(total, rows * one)) for total in first + old * rows * one])
        new = np.rint(means)
        new[0] = 0.0
        gram = _recentre(gram, one, np.array([int(centre) for centre in new], object) - old)
        first, diagonal = gram[0].integers(), gram[np.diag_indices(len(new))].integers()
        squares = (diagonal * first[0] - first**2) / first[0]
        profile = TableProfile(
            rows,
            intercept=True,
            targets=1,
            bits=bits,
            mean_weight=1.0,
            exponents=powers,
            centres=new,
            deviations=np.ldexp(np.sqrt(squares.astype(float) / rows), -powers),
            norms=np.sqrt(diagonal.astype(float)),
            rounding=np.where(squares > 0, rounding, 0.0),
            means=np.ldexp(means, -powers),
        )
        return cls(LongMatrix.of_longs(gram), profile)

    def select(self, features: Sequence[int], target: int) -> "Moments":
        """Some of the columns, counted without the ones. Any of them can be the target."""
        first, profile = int(self.profile.intercept), self.profile
        columns = [*range(first), *(first + column for column in (*features, target))]
        if columns == list(range(len(self.gram))):
            return self
        # The sketch is left behind: what it showed of all the columns does not hold for some.
        return Moments(self.gram.take(columns), profile.take(columns))

    def through_origin(self) -> "Moments":
        """The same columns uncentred, and without the ones."""
        profile, one = self.profile, 1 << int(self.profile.exponents[0])
        shifts = np.array([-int(centre) for centre in profile.centres], object)
        gram = _recentre(self.gram.longs(), one, shifts)[1:, 1:]
        norms = np.sqrt(gram[np.diag_indices(gram.shape[0])].integers().astype(float))
        rest = profile.take(range(1, len(shifts)))
        rounding = rest.rounding * rest.norms / np.maximum(norms, 1.0)
        rest = replace(rest, intercept=False, centres=0 * norms, norms=norms, rounding=rounding)
        return Moments(LongMatrix.of_longs(gram), rest)

    def factorize(self, hessian: Hessian, uncertainty: Floats) -> Factors:
        """The factors of a matrix that is made of this one."""
        return factorize(hessian, uncertainty, self.profile.rows, self.precision)

    @cached_property
    def factors(self) -> Factors:
        """Of the active columns at unit norm, without a penalty."""
        profile, active = self.profile, self.profile.active
        scale = decimals(1 / profile.norms[active])
        hessian = Hessian(self.gram, active, scale, np.zeros(len(active)))
        return self.factorize(hessian, profile.uncertainty[active])

    @cached_property
    def conditioning(self) -> Conditioning:
        """From the sketch if there is one, unless it is costly and could add nothing."""
        profile, active = self.profile, self.profile.active
        if self.sketched and len(active) <= WIDE:
            return self.sketched()
        with reproducibly():
            found = Conditioning.of_factors(
                self.factors, profile.rounding[active], profile.noise[active], profile.rows
            )
        clear = not found.dependent.any() and math.sqrt(found.least) > 1e3 * profile.rounding.max()
        return self.sketched() if self.sketched and not clear else found


def _recentre(gram: Longs, one: int, shifts: Integers) -> Longs:
    """The Gram matrix of the columns less ``shifts``, where column 0 is the constant ``one``."""
    sums = gram[0].integers() // one
    moved, by = Longs.of(sums - shifts * (sums[0] // one)), Longs.of(shifts)
    return gram - by[:, None] * moved - Longs.of(sums)[:, None] * by
