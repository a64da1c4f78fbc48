"""The options of the ``codedfit study`` commands."""

from functools import partial

import click

from ._options import Option

_study, _columns = partial(Option, "Study"), partial(Option, "Columns split")
_rule, _join = partial(Option, "Rules"), partial(Option, "Joining")

STUDY = [
    _study(
        "--split",
        "rows: the owners have the same columns on different people. columns: they have "
        "different columns on the same people.",
        type=click.Choice(["rows", "columns"]),
        required=True,
    ),
    _study(
        "--owner owners",
        "An owner's card; repeatable. In a rows study it may be your own.",
        multiple=True,
        metavar="CARD",
        required=True,
    ),
    _study("--plan", "The codebook and the models, in TOML.", metavar="FILE"),
    _study(
        "--like",
        "A table, or what `describe` printed, for the columns and levels that no plan gives; "
        "repeatable. In a columns study, one for each owner.",
        multiple=True,
        metavar="[OWNER=]FILE",
    ),
    _study("--title", "What the parties will know it by.", metavar="TEXT"),
    _study("--bits", "The precision, 8 to 64. [default: 48 for rows, 32 for columns]", type=int),
    Option(
        "Rows split",
        "--site-effects",
        "Give each owner an intercept, which shows you its row count and means.",
        is_flag=True,
    ),
    _columns("--id id_column", "The column by which rows are matched.", metavar="NAME"),
    _columns(
        "--helper helpers",
        "The card of a party that brings no data; repeatable.",
        multiple=True,
        metavar="CARD",
    ),
    _columns("--colluders", "How many parties may pool what they see. [default: 1]", type=int),
]
TARGET = Option("Data", "--target", "The column to predict, if no plan has models.", metavar="NAME")
RARE_LEVELS = _rule("--min-count", "Leave out levels with fewer rows. [default: 3]", type=int)
RULES = [
    _rule("--min-rows", "The fewest rows of an owner; 0 is off. [default: 10]", type=int),
    _rule(
        "--min-count",
        "The fewest rows that a category may have, unless it has none; 0 is off. [default: 3]",
        type=int,
    ),
    _rule("--max-leverage", "How far one row may stand out; 1 is off. [default: 0.9]", type=float),
    _rule(
        "--min-owners",
        "In a rows study, the fewest owners besides the analyst; 1 is off. [default: 2]",
        type=int,
    ),
]
JOIN = [
    _join("--accept", "Consent, once you have confirmed this with others.", metavar="FINGERPRINT"),
    _join("--map", "How your file's names, codes and units meet the study's.", metavar="FILE"),
    _join("--wait", "Stay until your part is done.", is_flag=True),
    _join("--check", "Show the terms and do the local checks, but write nothing.", is_flag=True),
    _join("--drop-exposed", "Go on without the rows that break a rule.", is_flag=True),
    _join("--again", "Answer, though this result less an earlier one shows more.", is_flag=True),
]
REASON = Option("Withdrawing", "--reason", "What to tell the other parties.", metavar="TEXT")
AMEND = [
    _study("--without", "A party to leave out; repeatable.", multiple=True, metavar="NAME"),
    _study(
        "--owner owners",
        "The card of a new owner, or a party's new card; repeatable.",
        multiple=True,
        metavar="CARD",
    ),
    _study("--plan", "The plan from now on.", metavar="FILE"),
]
