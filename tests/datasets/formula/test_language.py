"""What formulas, conditions and arithmetic mean, and what they refuse. No file is read."""

import builtins
import hashlib
import math
import random
import time

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from codedfit.common import InputError
from codedfit.datasets import (
    Values,
    make_columns,
    make_schema,
    parse_arithmetic,
    parse_formula,
    parse_where,
)
from tests.datasets.formula.support import design_matrix

KNOWN = {
    "y": (),
    "x": (),
    "z": (),
    "peak rate": (),
    "a": ("p", "q", "r"),
    "b": ("no", "yes"),
    "dose": ("1", "2.5", "10"),
}


def values(**columns):
    arrays = {name: np.array(v, int if KNOWN[name] else float) for name, v in columns.items()}
    return Values(arrays, KNOWN, np.arange(len(next(iter(arrays.values())))) + 2)


def schema(text, known=KNOWN):
    return make_schema(parse_formula(text), known)


# The first eleven are the columns of R's model.matrix, less any that its lm finds aliased.
@pytest.mark.parametrize(
    ("terms", "features"),
    [
        ("x*a", "x a=q a=r x:a=q x:a=r"),
        ("x:b + z", "z x:b=no x:b=yes"),
        ("b + x:b", "b=yes b=no:x b=yes:x"),
        ("0 + x + a + b", "x a=p a=q a=r b=yes"),
        ("a*b - 1", "a=p a=q a=r b=yes a=q:b=yes a=r:b=yes"),
        ("b + -1 + 1", "b=yes"),
        ("(x + z):b - z:b + x", "x x:b=yes"),
        ("x + x:b", "x x:b=yes"),
        ("x:z + x:b", "x:z x:b=yes"),
        ("0 + a:b", "a=p:b=no a=q:b=no a=r:b=no a=p:b=yes a=q:b=yes a=r:b=yes"),
        ("factor(dose) + x:x", "dose=2.5 dose=10 x"),
        ("a:b", "a=q:b=no a=r:b=no a=p:b=yes a=q:b=yes a=r:b=yes"),
        ("C(a, ref='R') + C(dose, ref=10.0)", "a=p a=q dose=1 dose=2.5"),
        ("x + spline(x, 1, 2, 3, 4) + X", "x spline(x)[2] spline(x)[3]"),
        (". - a - dose - `peak rate` + (1 | b)", "x z"),
        ("1", ""),
    ],
)
def test_the_columns_are_rs(terms, features):
    assert " ".join(schema(f"y ~ {terms}").features) == features


def test_a_term_knows_its_columns_and_its_baseline():
    found = schema("log(y) ~ x*C(a, ref='q') + `peak rate` + (1 | b)")
    x, a, rate, both = found.terms
    assert [term.name for term in found.terms] == ["x", "a", "peak rate", "x:a"]
    assert (a.levels, a.baseline, a.columns) == (("q", "p", "r"), "q", range(1, 3))
    assert [both.contains(term) for term in (x, a, rate, both)] == [True, True, False, False]
    assert found.encoded[len(found.features) :] == ("b=no", "b=yes")
    assert (found.target, found.transformed, found.version) == ("log(y)", True, 3)


def test_a_break_belongs_to_the_band_above():
    found = schema("y ~ 0 + bands(x, 18.5, 25) + C(bands(log10(z), 3, 4), ref=3.5)")
    assert found.features == (
        "bands(x)=below 18.5",
        "bands(x)=18.5 to <25",
        "bands(x)=25 or more",
        "bands(log10(z))=below 3",
        "bands(log10(z))=4 or more",
    )
    rows = values(x=[18.4, 18.5, 25, np.nan], z=[999.9, 1000, 10_000, 1], y=[0, 0, 0, 0])
    used, matrix = design_matrix(found, rows)
    assert used.tolist() == [True, True, True, False]
    assert matrix[:, :-1].tolist() == [[1, 0, 0, 1, 0], [0, 1, 0, 0, 0], [0, 0, 1, 0, 1]]


def test_a_spline_spans_the_natural_cubic_splines_and_is_straight_outside():
    knots, x = [30, 45, 60, 62, 75], np.linspace(0, 110, 221)
    basis = make_columns(schema(f"y ~ spline(x, {str(knots)[1:-1]})").layout[:-1], values(x=x))
    assert basis.shape[1] == 4
    assert (basis[:, 0] == x).all()
    basis, inside = np.column_stack([x**0, basis]), np.clip(x, 30, 75)
    for heights in np.eye(5):
        curve = CubicSpline(knots, heights, bc_type="natural")
        expected = curve(inside) + curve(inside, 1) * (x - inside)
        assert basis @ np.linalg.lstsq(basis, expected)[0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("log(x)", math.log),
        ("log2(x)", math.log2),
        ("log10(x)", math.log10),
        ("log1p(x)", math.log1p),
        ("log(1 + x / 1000)", lambda x: math.log(1 + x / 1000)),
        ("sqrt(x)", math.sqrt),
        ("-x^2 + 1 - 2 - x / 4 / 2", lambda x: -(x**2) + 1 - 2 - x / 4 / 2),
        ("x**0.3^2", lambda x: x**0.3**2),
        ("(-x)^-3 * (-x)^7", lambda x: (-x) ** -3 * (-x) ** 7),
        ("2^log10(x)", lambda x: 2 ** math.log10(x)),
    ],
)
def test_arithmetic_is_pythons_to_the_last_digits(text, function):
    x = 10 ** np.random.default_rng(0).uniform(-12, 12, 2000)
    parsed = parse_arithmetic(text)
    assert parsed.evaluate(values(x=x)) == pytest.approx(list(map(function, x)), rel=3e-14, abs=0)
    assert parse_arithmetic(parsed.text) == parsed


def test_the_bits_are_those_that_an_owner_may_have_sent_already():
    """A change here would keep owners from making their earlier sums again."""
    found = schema(
        "log1p(y) ~ log(x)*log2(z)*b + log10(x) + I(x^1.7 / sqrt(z) - z^3) + spline(z, 1, 5, 9)"
    )
    k = np.arange(1, 1001)
    rows = values(x=k / 7, z=(k * 37 % 101 + 1) / 9, y=k / 300, b=k % 2)
    whole = design_matrix(found, rows)[1]
    singly = [design_matrix(found, rows.take(k == row))[1] for row in (1, 500, 1000)]
    assert np.vstack(singly).tobytes() == whole[[0, 499, 999]].tobytes()
    assert hashlib.sha256(whole.astype("<f8").tobytes()).hexdigest()[:16] == "9f6e26a927231fa6"


@pytest.mark.parametrize(
    ("terms", "x", "said"),
    [
        (
            "log(x)",
            0,
            "line 3: log(x) has no value, as x is 0. Leave such rows out, as with where=",
        ),
        ("bands(sqrt(x), 1)", -4, "sqrt(x) has no value, as x is -4"),
        ("I(1 / (1 / x))", 0, "1 / x has no value, as x is 0. Leave such rows out, as with where="),
        ("I(x^0.5):b", -1, "x^0.5 has no value"),
        (
            "I(log(x - 1)^0)",
            1,
            "log(x - 1) has no value, as x is 1. Leave such rows out with where",
        ),
        ("x:I(x + 1)", 1e200, "line 3: 'x:I(x + 1)' is too large"),
    ],
)
def test_a_value_outside_a_domain_is_named_unless_its_row_is_left_out(terms, x, said):
    found, rows = schema(f"y ~ {terms}"), values(x=[2, x], y=[1, 1], b=[0, 0])
    with pytest.raises(InputError) as caught:
        design_matrix(found, rows)
    assert said in str(caught.value)
    assert len(design_matrix(found, rows, np.array([True, False]))[1]) == 1
    assert np.isnan(make_columns(found.layout, rows, strict=False)[1]).any()


@pytest.mark.parametrize(
    ("text", "chosen"),
    [
        ("x >= 2", "0110"),
        ("x != 2", "1010"),
        ("not x == 2", "1010"),
        ("1 < x <= 2", "0100"),
        ("-1 >= x or x = 1", "1000"),
        ("a == 'p' or x > 2 and b == 'no'", "1000"),
        ("(a == 'p' | x > 2) & !(b == \"NO\")", "1010"),
        ("a in ('q', 'r')", "0111"),
        ("a %in% c('q')", "0101"),
        ("a not in ['q']", "1010"),
        ("a == 'q' or x > 0", "1110"),
        ("dose > 2 and dose != 10.0", "0100"),
        ("x in (1, '3')", "1010"),
        ("b == TRUE and b == 1", "1010"),
    ],
)
def test_a_condition_chooses_rows_and_never_one_with_a_gap(text, chosen):
    rows = values(x=[1, 2, 3, np.nan], a=[0, 1, 2, 1], b=[1, 0, 1, 0], dose=[0, 1, 2, -1])
    assert "".join(str(int(row)) for row in parse_where(text).mask(rows)) == chosen


def test_a_decimal_kept_in_single_precision_is_on_its_own_limit():
    rows = values(x=np.float32([24.8, 24.9, 25.1, 25.2]), y=[0] * 4)
    for text, chosen in ("24.9 <= x <= 25.1", [0, 1, 1, 0]), ("x != 24.9", [1, 0, 1, 1]):
        assert parse_where(text).mask(rows).tolist() == chosen
    assert design_matrix(schema("y ~ bands(x, 24.9)"), rows)[1][:, 0].tolist() == [0, 1, 1, 1]
    for constant in 20210131, 1234567.1, 1e-60, 1e60:  # Their neighbours may be true values.
        near = float(np.float32(min(constant, 1e38)))
        assert not parse_where(f"x == {constant}").mask(values(x=[near])).any()


def test_dates_are_compared_as_dates():
    days = ("2020-12-31", "2021-01-01 00:00:00", "2021-01-01T08:30")
    rows = Values({"day": np.array([0, 1, 2, -1])}, {"day": days}, np.arange(4))
    assert parse_where("day > '2021-01-01'").mask(rows).tolist() == [False, False, True, False]
    assert parse_where("day != '2021-01-01'").mask(rows).tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("y ~ scale(x)", "I((x - 50) / 10)"),
        ("y ~ poly(x, 2)", "x + I(x^2)"),
        ("y ~ ns(x, df=3)", "spline(x, 30"),
        ("y ~ bs(x)", "spline(x, 30"),
        ("y ~ cut(x, 3)", "bands(x, 18.5"),
        ("y ~ x^2", "I(x^2)"),
        ("y ~ a/b", "a + a:b"),
        ("y ~ (x | a)", "no random slopes"),
        ("y ~ (1 + x | a)", "no random slopes"),
        ("y ~ (1 | a) + (1 | b)", "one random intercept"),
        ("y ~ a + (1 | a)", "both as a term and as a random intercept"),
        ("y ~ spline(x, 1, 3, 2)", "rising order"),
        ("y ~ spline(x, 1, 3)", "at least 3 knots"),
        ("y ~ spline(x, 1, 2, 3) + spline(x, 4, 5, 6)", "one spline()"),
        ("y ~ a + C(a, ref='q')", "one way"),
        ("y ~ C(a, ref='s')", "whose levels are 'p', 'q', 'r'"),
        ("y ~ C(x)", "known only as numbers"),
        ("y ~ log(a)", "holds text"),
        ("a ~ x", "holds text"),
        ("C(b) ~ x", "target must be numbers"),
        ("y ~ x + y", "both sides"),
        ("y ~ 0", "neither terms nor an intercept"),
        ("y ~ peak rate", "backticks"),
        ("y ~ dos", "Did you mean 'dose'?"),
        ("y ~ x +", "at its end"),
        ("x + z", "needs a target"),
        ("y ~ I(" + "x + " * 25 + "x)", "100 characters"),
        ("y ~ __import__('os').system('true')", "is not known"),
        ("y ~ I(open('secret').read())", "is not known"),
        ("y ~ np.log(x)", "is not known"),
        ("y ~ I(x.__class__)", "no such column"),
        ("y ~ I(x[0])", "only + - * / ^"),
        ("y ~ {x}", "a column's name"),
        ("y ~ C(a, eval('1'))", "Write C(x)"),
        ("y ~ I(lambda: 0)", "only + - * / ^"),
    ],
)
def test_a_faulty_formula_is_refused_with_what_to_write(text, said):
    with pytest.raises(InputError) as caught:
        schema(text)
    assert said in str(caught.value)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a == p", "text in quotes"),
        ("a == 's'", "whose levels are"),
        ("a < 'q'", "holds text"),
        ("x > 'old'", "Give a number"),
        ("log(x) > 1", "no functions"),
        ("x + 1 > 2", "Compare a column with a constant"),
        ("x > 1; y", "cannot stand here"),
        ("w > 1", "no such column"),
        ("x < 2021-01-01", "with the quotes"),
        ("a < '2021-01-01'", "A date is written as"),
        ("!is.na(x)", "No test for gaps"),
        ("x != NA", "No test for gaps"),
        ("b", "must follow. Compare a column"),
    ],
)
def test_a_faulty_condition_is_refused_without_any_rows(text, said):
    with pytest.raises(InputError, match=said):
        parse_where(text).check(KNOWN)


WIDE = {f"v{k}": () for k in range(10_000)} | {"y": (), "g": tuple(map(str, range(3_000)))}
HUGE = {
    "10,000 terms": "y ~ " + " + ".join(list(WIDE)[:10_000]),
    "2,500 terms": "y ~ " + "+".join(list(WIDE)[:2_500]),
    "a dot": "y ~ .",
    "all interactions": "y ~ " + "*".join(list(WIDE)[:40]),
    "one interaction": "y ~ " + ":".join(list(WIDE)[:2_000]),
    "a square": "y ~ ({0}):({0})".format("+".join(list(WIDE)[:1_500])),
    "work in vain": "y ~ ({}){}".format("+".join(list(WIDE)[:900]), "*v0" * 5_000),
    "levels": "y ~ g:v1 + g:v2",
    "bands": "y ~ " + ":".join(f"bands(v{k},1,2,3,4,5,6,7,8,9)" for k in range(10)),
    "brackets": "y ~ " + "(" * 9_000 + "v1" + ")" * 9_000,
    "signs": "y ~ I(" + "-" * 9_000 + "v1)",
    "powers": "y ~ I(" + "v1^" * 6_000 + "2)",
    "sums": "y ~ I(" + "v1+" * 6_000 + "2)",
    "quotes": "y ~ " + "`\\" * 9_000,
}


@pytest.mark.parametrize("name", HUGE)
def test_a_huge_formula_is_refused_before_it_is_expanded(name):
    start = time.process_time()
    with pytest.raises(InputError):
        schema(HUGE[name], WIDE)
    assert time.process_time() - start < 1  # a promise, and far from tight


def test_any_text_gives_columns_or_a_refusal_and_runs_nothing(monkeypatch):
    rng, made = random.Random(0), 0
    starts = [
        "log(y) ~ spline(x, 1, 2, 3) + z*C(a, ref='q') - 1 + (1 | b)",
        "I(y / 2) ~ (. - x):bands(sqrt(z), 1) + I(-`peak rate`^0.5 * 1e308)",
        "x > 1 and not (a in ('p', 'q') or 2 <= dose < 5)",
    ]
    words = [*"()~+-*:^/|,.=`'\"\\[]{};\n\0 01é", *KNOWN, "1e999", "I(", "C(", "log(", "exec("]
    rows = values(**{name: [0, 1, -1] for name in KNOWN})
    for text in starts[:2]:  # so that all is imported
        schema(text)
    parse_where(starts[2]).mask(rows)
    with monkeypatch.context() as patch:
        for name in ("eval", "exec", "compile", "open"):
            patch.setattr(builtins, name, None)
        for _ in range(4_000):
            text = start = rng.choice(starts)
            for _ in range(rng.randint(1, 2)):
                at = rng.randrange(len(text))
                text = text[:at] + rng.choice([*words, *[""] * 20]) + text[at + rng.randrange(4) :]
            try:
                if "~" in start:
                    found = schema(text)
                    assert make_columns(found.layout, rows, strict=False).shape[1] > 0
                    assert np.isfinite(design_matrix(found, rows)[1]).all()
                else:
                    assert len(parse_where(text, list(KNOWN)).mask(rows)) == 3
                made += 1
            except InputError:
                pass
    assert 150 < made < 2_000
