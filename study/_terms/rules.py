"""The rules that each owner checks on its own rows, since exact sums can expose a row."""

from collections.abc import Mapping

from msgspec import Struct, structs

from ...common import check_count, check_number

_MOST = 10**12


class Rules(Struct, frozen=True, forbid_unknown_fields=True):
    """Each field is the option of the same name."""

    min_rows: int = 10
    min_count: int = 3
    max_leverage: float = 0.9
    min_owners: int = 2

    @classmethod
    def given(cls, options: Mapping[str, float], base: "Rules | None" = None) -> "Rules":
        """``base``, or the defaults, with these ``options`` in their places."""
        rules = structs.replace(base or cls(), **options)
        rules.check()
        return cls(
            int(rules.min_rows),
            int(rules.min_count),
            float(rules.max_leverage),
            int(rules.min_owners),
        )

    def check(self) -> None:
        check_count("min_rows", self.min_rows, 0, _MOST)
        check_count("min_count", self.min_count, 0, _MOST)
        check_number("max_leverage", self.max_leverage, 0, 1)
        check_count("min_owners", self.min_owners, 1, _MOST)

    def tightest(self, other: "Rules") -> "Rules":
        """The stricter of the two, rule by rule."""
        return Rules(
            max(self.min_rows, other.min_rows),
            max(self.min_count, other.min_count),
            min(self.max_leverage, other.max_leverage),
            max(self.min_owners, other.min_owners),
        )

    def weaker_than(self, other: "Rules") -> list[str]:
        """The names of the rules in which ``other`` is stricter."""
        strict = self.tightest(other)
        return [name for name in RULES if getattr(self, name) != getattr(strict, name)]

    def flag(self, name: str) -> str:
        """One rule, as it is typed."""
        return f"--{name.replace('_', '-')} {getattr(self, name)}"


RULES = Rules.__struct_fields__
NO_RULES = Rules(min_rows=0, min_count=0, max_leverage=1.0, min_owners=1)
