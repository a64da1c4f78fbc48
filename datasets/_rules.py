"""Every guess that the reader makes about rows, names and cells. --as-is turns them all off.

A table with one header and rows of equal width is read as it stands. A row is deleted only on the
evidence of the numbers, never of a word. A guess that changes a value or joins two levels needs
evidence that it is a slip, and in doubt a column is levels.

To add a guess, give it a rule here, and have its stage return the rule's notice.
"""

from enum import Enum
from typing import NamedTuple


class Notice(NamedTuple):
    """A sentence for the user, the rule that acted if any, and the rows that it left out."""

    text: str
    rule: "Rule | None" = None
    rows: int = 0


_ROWS = "1,2\n3,5\n4,9\n"
_TABLE = "a,y\n" + _ROWS
_LONG = "11,22\n13,25\n14,29\n18,20\n12,27\n17,21\n15,28\n16,26\n10,23\n"
_THREE = "20.5,22,31\n" * 5 + "24.5,25,38\n" * 5
_MOVE = "If the column names are on another {unit}, give its number to --header."
_LEVELS = "If such cells are levels, give the column to --categorical"


class Rule(Enum):
    """The `evidence` for a guess, and the `wording` of its notice.

    The tests check that the guess acts on its `example`, which then reads as the `plain` table.
    """

    def __init__(self, evidence: str, wording: str, example: str, plain: str = _TABLE) -> None:
        self.evidence, self.wording, self.example, self.plain = evidence, wording, example, plain

    def notice(self, rows: int = 0, **facts: object) -> Notice:
        return Notice(self.wording.format(**facts), self, rows)

    # The header: _sniffing/arrangement.py
    TITLE = (
        "It stands above the header, or only gives the table's size as scikit-learn's files do.",
        "Skipped {count} above the table, starting with {text}. " + _MOVE,
        "Sales\n\n" + _TABLE,
    )
    UNITS_ROW = (
        "Straight below the header, its only numbers are years, scales (1000 t) or widths (14n).",
        "Skipped {count} below the header, starting with {text}. "
        + _MOVE
        + " If it is data, add --as-is.",
        "a,y\nkg,m\n" + _ROWS,
    )
    COLUMN_NUMBERS = (
        "Above ten rows with fractions stand 1, 2, 3, each under half of all else in its column.",
        "Skipped {unit} {line}, which numbers the columns. If it is data, add --header {header}.",
        "a,b,y\n1,2,3\n" + _THREE,
        "a,b,y\n" + _THREE,
    )
    JOINED_HEADER = (
        "No one row tells all the columns apart, or has the name that was asked for.",
        "Joined {unit}s {first} to {line} into the column names: {names}. " + _MOVE,
        "Day,Day,Night\nIn,Out,In\n" + _THREE,
        "Day In,Day Out,Night In\n" + _THREE,
    )
    PLACED_NAMES = (
        "A comment has a word for each column, or names are lined up above their numbers.",
        "Took the column names on {unit} {line} to be {names}.",
        "# a y\n1 2\n3 5\n4 9\n",
    )
    NUMERIC_HEADER = (
        "The first row counts from 0, or has years where the data have none.",
        "Took the numbers on {unit} {line} to be column names. If they are data, add --header 0.",
        "2020,2021\n" + _ROWS,
        "2020,2021\n" + _ROWS,
    )
    NO_HEADER = (
        "The first row has numbers where the others do.",
        "Found no header, so the columns are named c1, c2, ... "
        "If {unit} {line} holds their names, add --header {line}.",
        _ROWS,
        "c1,c2\n" + _ROWS,
    )

    # Lines that do not fit the table: _sniffing/margins.py and _formats/_text/splitting.py
    EMPTY_ROWS = (
        "Every cell is blank.",
        "Skipped empty rows, the first at {place}.",
        "a,y\n,\n" + _ROWS,
    )
    HEADER_AGAIN = (
        "It repeats a line from above the data.",
        "Skipped repeats of the header, the first at {place}: {text}.",
        "a,y\n1,2\na,y\n3,5\n4,9\n",
    )
    COMMENTS = (
        "It has no number in a column of numbers, and is a rule, a comment or a heading.",
        "Skipped comments, the first at {place}: {text}.",
        "a,y\n1,2\n# after lunch\n3,5\n4,9\n",
    )
    FOOTNOTES = (
        "No data follow it, and it has prose in place of the numbers.",
        "Skipped notes below the table, the first at {place}: {text}.",
        _TABLE + "Source: the ledger\n",
    )
    REMARKS = (
        "Words, or a # and anything, follow the number in the last column.",
        "Ignored remarks after the last column, the first at {place}: {text}.",
        "a,y\n1,2\n3,5# Provisional\n4,9\n",
    )
    BLANK_CELLS = (
        "The columns are lined up with spaces, and each word of the line stands in one of them.",
        "Took a blank among lined-up columns to be a missing value, the first at {place}.",
        "a    y\n1    2\n3    5\n     7\n4    9\n",
    )

    # Rows that sum up others: _columns/summaries.py
    SUMMARIES = (
        "Its numbers are the statistic that its label names, beyond chance, or it follows one.",
        "Skipped {count} of totals or statistics{labels}, the first at {place}.",
        "a,y\n" + _ROWS + "Total,16\n",
    )
    UNLABELLED_SUMMARIES = (
        "Rows are exact sums of their neighbours throughout, or the table closes with its means.",
        "Skipped {count} that hold the sums of other rows, or their means and what follows, the "
        "first at {place}. If they are data, add --last-line {last}.",
        "a,y\n126,221\n" + _LONG,
        "a,y\n" + _LONG,
    )
    LAST_SUMS = (
        "Two columns end in their sum, or one does beside another's only gap.",
        "Skipped the last row, which holds the sums of {names}. If it is data, add --as-is.",
        "a,y\n" + _LONG + "126,221\n",
        "a,y\n" + _LONG,
    )

    # Cells: _columns/decimal_mark.py and _columns/notation.py
    DECIMAL_MARK = (
        "No number shows the mark, but the delimiter, the format or the model suggests one.",
        "Took the decimal mark to be a {mark}: {cell}. If it is not, set --decimal.",
        'a,y\n"1,000",2\n3,5\n',
        "a,y\n1000,2\n3,5\n",
    )
    PERCENT = (
        "No number above 1 in the column lacks the sign.",
        "Read percentages as fractions (5% is 0.05) in {names}.",
        "a,y\n5%,2\n30%,5\n",
        "a,y\n0.05,2\n0.3,5\n",
    )
    DASHES = (
        "Only dots, a colon or dashes stand in a cell among numbers.",
        "Took dots and dashes to be missing values in {names}.",
        _TABLE + "-,7\n",
    )
    UNIT = (
        "Every number but 0 has the same word after it, and that is a unit or stands apart.",
        "Read as numbers, without the unit: {names}. " + _LEVELS + ".",
        "a,y\n1 kg,2\n3 kg,5\n4 kg,9\n",
    )
    FLAGS = (
        "Stars or a statistical office's letters follow numbers that are not a few codes.",
        "Read as numbers, without the flags: {names}. "
        + _LEVELS
        + "; if the letters change the value, write it out.",
        "a,y\n1*,2\n3,5\n4,9\n",
    )
    YES_NO = (
        "A column that must be numbers holds only words for true and false.",
        "Read yes or true as 1, and no or false as 0, in {names}.",
        "a,y\n1,no\n3,yes\n4,no\n",
        "a,y\n1,0\n3,1\n4,0\n",
    )
    CASE = (
        "The spellings are those that people type, and the levels are words, not codes.",
        "In {name}, joined {levels} to the levels that differ only in case. "
        "To keep them apart, add --case keep.",
        "k,y\nDay,1\nday,2\nDay,4\nNight,3\n",
        "k,y\nDay,1\nDay,2\nDay,4\nNight,3\n",
    )

    # Columns that are no features: _columns/reading.py. The wording follows "Left out 'x':".
    INDEX = (
        "It is at the left, and the header gives it no name.",
        "an unnamed index column",
        ",a,y\n0,1,2\n1,3,5\n2,4,9\n",
    )
    SIDE_NOTES = (
        "It has no name, and most of its cells are blank.",
        "no name, and few values",
        "a,y,\n1,2,ask Bo\n3,5,\n4,9,\n",
    )
    DATES = (
        "Most of its cells are dates or times, or the file's format for it is one of those.",
        "dates or times",
        "day,a,y\n2024-01-31,1,2\n2024-01-31,3,5\n2024-02-01,4,9\n",
    )
    ROW_LABELS = (
        "It has nine levels for every ten rows.",
        "text with a different value in nearly every row",
        "who,a,y\nAl,1,2\nBo,3,5\nCy,4,9\n",
    )
