"""Linear codes that let untrusted workers compute g(X₁) + … + g(X_K) over a finite field."""

from ._code import LinearCode
from ._errors import InputError
from ._frobenius import FrobeniusCode
from ._harmonic import HarmonicCode
from ._lagrange import LagrangeCode
from ._residue import ResidueCode
from ._shamir import ShamirCode

__all__ = [
    "FrobeniusCode",
    "HarmonicCode",
    "InputError",
    "LagrangeCode",
    "LinearCode",
    "ResidueCode",
    "ShamirCode",
]
