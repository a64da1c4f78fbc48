"""Which of a source's columns a formula and a condition need, and how each is read."""

from collections.abc import Sequence

from ...common import InputError, quote, quoted
from .._dataset import Found, NamedColumns, Wanted
from .._design import Variable
from .._formula import Formula, as_number, parse_formula, parse_where
from .._names import find_columns, find_target, find_unkept, numbered
from .._options import ReadOptions


class ColumnRequest:
    """What the user asks of a source with these `names`. No formula is as `target ~ .`.

    `named` are the columns that are written out, and `left_out` says why `.` lacks others.
    """

    def __init__(
        self, names: Sequence[str], options: ReadOptions, formula: str | None, where: str | None
    ) -> None:
        self.names, self.options = names, options
        self.where = None if where is None else parse_where(where, names)
        self._written = None if formula is None else parse_formula(formula, names, dot=())
        self.named = set(self._written.columns if self._written else ())
        dropped = find_columns(options.drop, names, "--drop")
        unkept = find_unkept(options.keep, names, dropped)
        reasons = dict.fromkeys(dropped, "named in --drop")
        reasons |= dict.fromkeys(unkept, "not named in --keep")
        self._unwanted = {names[i] for i in reasons}
        self.left_out = {names[i]: why for i, why in reasons.items() if names[i] not in self.named}
        self._levels = {names[i] for i in find_columns(options.categorical, names, "--categorical")}
        #: Without a formula, the columns that may be the target. The last one that is fit is.
        self._targets: list[str] = []
        if options.target is not None:
            self._targets = [names[find_target(options.target, names, dropped, ())]]
        elif formula is None:
            find_target(None, names, dropped, range(len(names)))
            self._targets = [name for i, name in enumerate(names) if i not in dropped]

    def wanted(self) -> list[Wanted]:
        """The columns that are named, and any that `.` or the target may turn out to be."""
        levels, numbers = set(self._levels), set(self._targets if self.options.target else ())
        possible = set(self._targets)
        if self._written:
            formula = self.formula()
            possible.update(formula.columns)
            numbers.update(formula.target.columns)
            for variable in formula.all_variables:
                if variable.is_levels and not variable.breaks:
                    levels.update(variable.columns)
                elif variable != Variable.of(variable.name):
                    numbers.update(variable.columns)
        else:
            possible |= set(self.names) - self.left_out.keys()
        needed = {*self.named, *(self.where.columns if self.where else ())}
        return [
            Wanted(
                name,
                "text" if name in levels else "number" if name in numbers else "auto",
                optional=name not in needed,
            )
            for name in self.names
            if name in needed or name in possible
        ]

    def settle(self, table: NamedColumns) -> None:
        """Find the target, leave out of `.` what training would, and refuse what cannot be used."""
        found = table.columns
        if self._targets:
            nameless = set(numbered(len(self.names)))
            fit = [name for name in self._targets if not (found[name].unfit and name in nameless)]
            self._targets = (fit or self._targets)[-1:]
            self.named.update(self._targets)
            self.left_out.pop(self._targets[0], None)
        for name in set(self.formula().columns) - self.named:
            if found[name].unfit or found[name].missing == table.rows:
                self.left_out.setdefault(name, found[name].unfit or "no values")
        formula = self.formula()
        for name in formula.columns:
            if found[name].fault:
                raise InputError(found[name].fault)
        for variable in formula.variables if self._written else ():
            if variable == Variable.of(variable.name) and variable.name not in self._levels:
                _check_plain(variable, found[variable.name], formula.group)

    def formula(self) -> Formula:
        """With `.` as the columns that are not left out."""
        dot = [
            name for name in self.names if name not in self.left_out and name not in self._unwanted
        ]
        if self._written:
            return parse_formula(self._written.text, self.names, dot)
        terms = tuple((Variable.of(name),) for name in dot if name not in self._targets)
        if not terms:
            raise InputError(
                "No column is left to be a feature. Give more to --keep, or fewer to --drop."
            )
        return Formula("", Variable.of(self._targets[0]), terms, True, None, has_dot=True)


def _check_plain(variable: Variable, column: Found, group: Variable | None) -> None:
    """Refuse to take a column as levels where its bare name may have meant numbers."""
    if group and group.name == variable.name:
        if all(as_number(level) is not None for level in column.levels):
            raise InputError(
                f"{quote(variable.name)} is the group of the random intercept, and in a term too. "
                f"There, write I({variable.text}) for its numbers or C({variable.text}) for levels."
            )
    elif column.levels and column.unfit:
        raise InputError(
            f"{quote(variable.name)} is no term as it stands: it is {column.unfit}, such as "
            f"{quoted(sorted(column.levels, reverse=True)[:3])}. Write C({variable.text}) to take "
            "each value as a level. If it is numbers, give any words that mean missing to --na."
        )
