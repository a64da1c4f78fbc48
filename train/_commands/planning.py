"""What each scheme would take for a table of a given shape."""

import math
from dataclasses import dataclass, replace

from ...coding._encoding import SCHEMES
from ...coding._kernels import share_shape
from ...coding._numbers import Moduli
from ...common import InputError, check_count
from .._encoding import EncodeChoices
from .job import exposure


@dataclass(frozen=True)
class SchemeCost:
    """A scheme, with the ``weights`` "clear", "hidden" or "none" (the direct solver)."""

    scheme: str
    code: str
    weights: str
    fits: bool
    blocks: int
    workers: int
    bytes_per_worker: int
    bytes_per_iteration: int
    privacy: str


@dataclass(frozen=True)
class SchemeCosts:
    """Workers, storage and traffic of each scheme, in each of the three ways to train."""

    rows: int
    features: int
    bits: int
    primes: int
    schemes: list[SchemeCost]


def make_plan(
    rows: int,
    features: int,
    choices: EncodeChoices,
    ranks: int | None = None,
    workers: int | None = None,
) -> SchemeCosts:
    """``choices`` narrow the schemes and the ways. ``ranks`` include the master."""
    check_count("rows", rows, 1)
    check_count("features", features, 1)
    if ranks is not None:
        check_count("ranks", ranks, 1)
        ranks -= 1
    only = choices.scheme or ("lagrange" if choices.stragglers else None)
    ways = ["hidden", "none"] if choices.hide_weights else ["clear", "hidden", "none"]

    costs, refusals = [], []
    for scheme in [only] if only else SCHEMES:
        for weights in ways:
            options = replace(choices, scheme=scheme, hide_weights=weights == "hidden").options()
            mode, queries = options.mode, weights != "none"
            moduli = Moduli(rows, options.fit_intercept + features + 1, options.bits)
            try:
                options, fits = options.settle(ranks, workers), True
            except InputError as error:
                refusals.append(error)
                fits = False
            blocks, primes = options.blocks or mode.fewest_blocks, len(moduli.primes)
            share = 4 * math.prod(share_shape(rows, blocks, primes, moduli.columns))
            # A query and a reply; or, for the direct solver's one round, a matrix.
            traffic = 4 * primes * moduli.columns * (2 if queries else moduli.columns)
            count, privacy = mode.workers(blocks), exposure(mode, queries=queries)
            costs.append(
                SchemeCost(
                    scheme,
                    mode.title,
                    weights,
                    fits,
                    blocks,
                    count,
                    share,
                    count * traffic,
                    privacy,
                )
            )
    if len(refusals) == len(costs):
        raise refusals[0]
    return SchemeCosts(rows, features, moduli.bits, primes, costs)
