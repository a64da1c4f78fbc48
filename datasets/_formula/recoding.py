"""One design's columns as whole-number sums of another's.

A baseline's indicator is 1 less the other levels'. With that put in, every column is a signed sum
of *monomials*: products of numbers and of levels that are no baseline. The product of a column's
own such parts is its *leading* monomial, and its others have more parts. So the columns are
triangular in the monomials, and each monomial comes back by substitution, without a division.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import product

from ...common import InputError, listing, quote
from .._design import Atom, Feature, Part, Variable

_Monomial = tuple[Atom, ...]


def express(
    wanted: Sequence[Feature], have: Sequence[Feature], source: str
) -> list[dict[int, int]]:
    """For each wanted column, the multiples of those that we `have` that add up to it, by place.

    The ones are a column like any other, with no parts.
    """
    places: dict[_Monomial, int] = {}
    for place, feature in enumerate(have):
        places.setdefault(feature.atoms, place)
    basis, sums = None, []
    for feature in wanted:
        if feature.atoms in places:
            sums.append({places[feature.atoms]: 1})
            continue
        basis = basis or _Basis(have)
        try:
            sums.append(basis.express(feature))
        except KeyError:
            raise _refusal(feature, have, source) from None
    return sums


class _Basis:
    """Raises KeyError for a column outside its span."""

    def __init__(self, have: Sequence[Feature]) -> None:
        self._have = have
        self._variables: dict[str, Variable] = {}
        self._leading: dict[_Monomial, int] = {}
        self._solved: dict[_Monomial, dict[int, int]] = {}
        for place, feature in enumerate(have):
            for part in feature.parts:
                if part.variable.levels:
                    self._variables.setdefault(part.atom[0], part.variable)
            atoms = [part.atom for part in feature.parts if not self._is_baseline(part)]
            self._leading.setdefault(tuple(sorted(atoms)), place)

    def express(self, feature: Feature) -> dict[int, int]:
        return self._add(Counter(), self._monomials(feature), 1)

    def _is_baseline(self, part: Part) -> bool:
        kind, level = part.atom
        return bool(part.variable.levels) and level == self._variables[kind].levels[0]

    def _monomials(self, feature: Feature) -> dict[_Monomial, int]:
        choices: list[list[tuple[_Monomial, int]]] = []
        for part in feature.parts:
            kind = part.atom[0]
            if self._is_baseline(part):
                others = self._variables[kind].levels[1:]
                choices.append([((), 1), *((((kind, level),), -1) for level in others)])
            else:
                choices.append([((part.atom,), 1)])
        found = {}
        for choice in product(*choices):
            monomial = tuple(sorted(atom for atoms, _ in choice for atom in atoms))
            found[monomial] = -1 if sum(sign < 0 for _, sign in choice) % 2 else 1
        return found

    def _solve(self, monomial: _Monomial) -> dict[int, int]:
        if monomial not in self._solved:
            place = self._leading[monomial]
            others = self._monomials(self._have[place])
            del others[monomial]
            self._solved[monomial] = self._add(Counter({place: 1}), others, -1)
        return self._solved[monomial]

    def _add(
        self, total: Counter[int], monomials: dict[_Monomial, int], sign: int
    ) -> dict[int, int]:
        for monomial, count in monomials.items():
            for place, times in self._solve(monomial).items():
                total[place] += sign * count * times
        return {place: times for place, times in total.items() if times}


def _refusal(feature: Feature, have: Sequence[Feature], source: str) -> InputError:
    wanted = quote(_term(feature)) if feature.parts else "an intercept"
    return InputError(
        f"{source} is already summed, and its sums do not give {wanted}. A formula can drop terms "
        f"or the intercept, change a baseline or swap the target. {terms_in_words(have)}"
    )


def terms_in_words(have: Sequence[Feature]) -> str:
    terms = dict.fromkeys(_term(feature) for feature in have if feature.parts)
    return f"Its terms are {listing([quote(term) for term in terms], 30)}."


def _term(feature: Feature) -> str:
    return ":".join(part.variable.name for part in feature.parts)
