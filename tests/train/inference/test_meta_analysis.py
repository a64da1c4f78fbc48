"""Site by site: an owner's own estimates against NumPy, and their pooling against metafor."""

from dataclasses import astuple

import numpy as np
import pytest

from codedfit.train._encoding import SiteEstimate
from codedfit.train._inference import meta_analyse, own_estimates
from tests.train.report.support import moments_of

# r <- metafor::rma(yi, sei = sei, test = "knha", control = list(threshold = 1e-14, maxiter = 1e4))
# yi, sei, with(r, c(b, se, ci.lb, ci.ub, pval, tau2, I2 / 100)), weights(r) / 100
METAFOR = [
    (
        [-0.013, 0.021, -0.052, 0.094],
        [0.031, 0.024, 0.018, 0.047],
        [0.0032768043, 0.028995871, -0.089000997, 0.095554605, 0.91716111, 0.0022269421, 0.753882],
        [0.2435621, 0.27701673, 0.30438239, 0.17503877],
    ),
    (
        [1.2, 1.25, 1.1],
        [0.3, 0.4, 0.2],
        [1.1483607, 0.042449205, 0.96571647, 1.3310048, 0.0013636204, 0, 0],
        [0.26229508, 0.14754098, 0.59016393],
    ),
    (
        [3, 9],
        [1, 2],
        [5.75, 2.9895652, -32.236027, 43.736027, 0.30523357, 15.5, 0.86111111],
        [0.54166667, 0.45833333],
    ),
]


def pooled(pairs):
    return meta_analyse([SiteEstimate(f"site{k}", *pair) for k, pair in enumerate(pairs)])


@pytest.mark.parametrize("unit", [1, 1e-100, 1e100])
@pytest.mark.parametrize(("coefs", "errors", "expected", "weights"), METAFOR)
def test_the_pooled_estimate_is_metafors(coefs, errors, expected, weights, unit):
    found = pooled(
        [(None, None), *zip(np.multiply(coefs, unit), np.multiply(errors, unit), strict=True)]
    )
    units = [unit, unit, unit, unit, 1, unit**2, 1]
    np.testing.assert_allclose(np.divide(astuple(found)[1:], units), expected, 1e-7)
    assert found.weights() == [None, *(pytest.approx(weight, 1e-7) for weight in weights)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "other", [(None, None), (2, 0), (2, -1), (np.nan, 1), (2, np.inf), (2, None)]
)
def test_one_estimate_is_not_pooled(other):
    found = pooled([(1.5, 0.5), other])
    assert astuple(found) == ((("site0", 1.5, 0.5), ("site1", None, None)), *[None] * 7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("other", [(1, 1), (0, 1e-300), (1e299, 1), (1, 1e299), (1e30, 1e-30)])
def test_any_estimates_give_numbers_or_nothing(other):
    found = pooled([(1, 1), other])
    figures = [*astuple(found)[1:], *found.weights()]
    assert all(figure is None or np.isfinite(figure) for figure in figures)


@pytest.mark.parametrize(
    ("levels", "estimable"),
    [
        ("abc", "age b c age:b"),
        ("ab", "age b age:b"),
        ("bc", "age age:b"),
        ("ac", "age c"),
        ("b", ""),
    ],
)
def test_a_site_reports_only_the_contrasts_that_it_has(levels, estimable):
    rng = np.random.default_rng(0)
    level, age, y = rng.choice(list(levels), 60), rng.normal(50, 9, 60), rng.normal(size=60)
    x = {"age": age, "b": level == "b", "c": level == "c", "age:b": age * (level == "b")}
    found = dict(
        zip(x, own_estimates(moments_of(np.column_stack([*x.values(), y])), range(4)), strict=True)
    )
    assert [name for name in x if found[name]] == estimable.split()
    design = np.column_stack([np.ones(60), *x.values()])
    inverse = np.linalg.pinv(design, 1e-10)
    coef = inverse @ y
    variance = ((y - design @ coef) ** 2).sum() / (60 - np.trace(inverse @ design))
    for j, name in enumerate(x, 1):
        expected = coef[j], np.sqrt(variance * inverse[j] @ inverse[j])
        assert found[name] is None or found[name] == pytest.approx(expected, 1e-5)
        assert all(float(f"{figure:.6g}") == figure for figure in found[name] or ())


def test_a_site_with_no_residual_has_no_estimate():
    assert own_estimates(moments_of([[1, 3], [2, 7]]), [0]) == [None]
