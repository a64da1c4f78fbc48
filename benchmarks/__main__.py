"""`make bench`: prints the measurements, with the targets that they miss, and writes nothing."""

from .parts import measure, parse

measure(*parse(__doc__), keep=lambda name, findings: None)
