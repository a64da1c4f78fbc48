"""The regression table as a value, and as text."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...common import counted, printable

INTERCEPT = "(intercept)"
_FEW_TESTS = 20


def number(value: float | None, form: str = ".6g") -> str:
    """A figure as text, with a dash for none."""
    return "-" if value is None else format(value, form if abs(value) < 1e9 else ".4g")


class TextTable(NamedTuple):
    """Cells of text. The first column has names, and the others figures."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]

    def lines(self) -> list[str]:
        """With the columns aligned."""
        rows = [[printable(cell) for cell in row] for row in (self.headings, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
            for name, *cells in rows
        ]

    def html(self) -> str:
        """For a notebook."""

        def row(cells: Sequence[str], tag: str) -> str:
            inner = "".join(f"<{tag}>{html.escape(printable(cell))}</{tag}>" for cell in cells)
            return f"<tr>{inner}</tr>"

        body = "".join(row(cells, "td") for cells in self.rows)
        head = row(self.headings, "th")
        return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"


@dataclass(frozen=True)
class Coefficient:
    """One coefficient, with its 95% interval. What the data does not determine is None."""

    name: str
    coef: float
    stderr: float | None
    t: float | None
    p: float | None
    low: float | None
    high: float | None
    vif: float | None

    def cells(self) -> list[str]:
        """As text, under its table's ``headings``."""
        forms = ".6g", ".6g", ".2f", ".3g", ".5g", ".5g", ".2f"
        values = self.coef, self.stderr, self.t, self.p, self.low, self.high, self.vif
        return [printable(self.name), *map(number, values, forms)]


@dataclass(frozen=True)
class MixedCoefficient(Coefficient):
    """Beside a random intercept, each coefficient has degrees of freedom of its own."""

    df: float | None

    def cells(self) -> list[str]:
        return [*super().cells(), number(self.df, ".1f")]


@dataclass(frozen=True)
class JointTest:
    """The F test that all of a term's coefficients are zero."""

    term: str
    df: int
    df_residual: float | None
    f: float | None
    p: float | None

    def residual(self) -> str:
        """Its residual degrees of freedom as text. Only Satterthwaite's have a fraction."""
        return number(self.df_residual, ",.1f").removesuffix(".0")


@dataclass(frozen=True)
class RandomIntercept:
    """The variances between the groups' intercepts, and between the rows of one group."""

    group: str
    groups: int
    variance: float
    residual_variance: float

    @property
    def correlation(self) -> float:
        """Of two rows in one group: the intraclass correlation."""
        return self.variance / (self.variance + self.residual_variance)


@dataclass(frozen=True, repr=False)
class Inference:
    """A regression table, which prints as one. Its ``terms`` start with the intercept."""

    df_residual: int
    residual_se: float | None
    adj_r2: float | None
    f: float | None
    f_p: float | None
    aic: float | None
    bic: float | None
    terms: tuple[Coefficient, ...]
    tests: tuple[JointTest, ...] = ()

    def coefficients(self, most: int | None = None) -> TextTable:
        """The table itself, or its first rows."""
        headings = ["feature", "coefficient", "std. error", "t", "p", "95% low", "95% high", "VIF"]
        return TextTable(headings, [term.cells() for term in self.terms[:most]])

    def overall(self) -> list[str]:
        """Two lines on the whole fit."""
        test = "" if self.f is None else f"F {number(self.f)} (p {number(self.f_p, '.3g')}), "
        return [
            f"Residual standard error {number(self.residual_se)} on {self.df_residual:,} "
            f"degrees of freedom, adjusted R² {number(self.adj_r2, 'z.4f')}",
            f"{test}AIC {number(self.aic, '.2f')}, BIC {number(self.bic, '.2f')}",
        ]

    def assumption(self) -> str:
        """The line that stands under the table."""
        return "The standard errors assume independent rows whose errors have one variance."

    def further_tests(self) -> list[JointTest]:
        """The joint tests, if any says more than a coefficient's t. Of many, only such ones."""
        repeats = {None, *(term.t * term.t for term in self.terms if term.t is not None)}
        further = [test for test in self.tests if test.f not in repeats]
        return list(self.tests) if further and len(self.tests) <= _FEW_TESTS else further

    def joint_tests(self) -> TextTable:
        """Those, as text."""
        rows = [
            [t.term, str(t.df), t.residual(), number(t.f), number(t.p, ".3g")]
            for t in self.further_tests()
        ]
        return TextTable(["joint test (type II)", "df", "residual df", "F", "p"], rows)

    def __repr__(self) -> str:
        lines = [*self.coefficients().lines(), "", self.assumption()]
        if (tests := self.joint_tests()).rows:
            lines += ["", *tests.lines()]
        return "\n".join([*lines, "", *map(printable, self.overall())])

    def _repr_html_(self) -> str:
        parts = [self.coefficients().html(), f"<p>{html.escape(self.assumption())}</p>"]
        if (tests := self.joint_tests()).rows:
            parts.append(tests.html())
        parts += [f"<p>{html.escape(printable(line))}</p>" for line in self.overall()]
        # The classes keep a notebook's MathJax from taking dollars for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


@dataclass(frozen=True, repr=False, kw_only=True)
class MixedInference(Inference):
    """The table of a model with a random intercept, which has no R², overall F, AIC or BIC."""

    random: RandomIntercept

    def coefficients(self, most: int | None = None) -> TextTable:
        headings, rows = super().coefficients(most)
        return TextTable([*headings, "df"], rows)

    def overall(self) -> list[str]:
        random = self.random
        return [
            f"Random intercept for {random.group} ({counted(random.groups, 'group')}): variance "
            f"{number(random.variance)}, SD {number(random.variance**0.5)}",
            f"Residual variance {number(random.residual_variance)}, SD "
            f"{number(self.residual_se)}; intraclass correlation {random.correlation:.3f}",
        ]

    def assumption(self) -> str:
        return (
            "The standard errors assume that the groups' intercepts are normal and unrelated to "
            "the features, and that the other errors are independent, with one variance."
        )
