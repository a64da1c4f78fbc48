"""Each group's own sums, which the Gram matrix holds in the rows of the groups' indicators."""

import numpy as np

from ...coding._numbers import LongMatrix
from ...common import Floats, Integers
from .._encoding import Moments


def group_sums(moments: Moments, groups: range, columns: list[int]) -> tuple[Floats, Integers]:
    """For each indicator column in ``groups``: its rows, and their quantized ``columns``' sums."""
    gram, profile = moments.gram, moments.profile
    rows = [0, *groups]
    block = LongMatrix(gram.digits[:, rows][:, :, [0, *columns]], gram.places).integers()
    units = np.array([1 << int(profile.exponents[g]) for g in groups], object)
    if not profile.intercept:
        sizes = profile.norms[list(groups)] / units.astype(float)
        return np.rint(sizes**2), block[1:, 1:] // units[:, None]
    one, centres = 1 << int(profile.exponents[0]), [int(profile.centres[g]) for g in groups]
    sums = (block[1:] + np.multiply.outer(np.array(centres, object), block[0] // one)).T // units
    return (sums[0] // one).astype(float), sums[1:].T
