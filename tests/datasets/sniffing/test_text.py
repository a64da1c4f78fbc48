"""Delimited text, as people and programs save it."""

import bz2
import csv
import gzip
import io
import lzma
import re
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest

from codedfit.common import InputError
from codedfit.datasets._open import open_for_prediction
from codedfit.datasets._options import ReadOptions
from tests.datasets.support import assert_reads_as, load, said, stacked, text


def under_header(frame, line):
    return text(frame).replace("\n", f"\n{line}\n", 1)


def spelt(frame, spell, **options):
    return text(frame.map(lambda v: v if isinstance(v, str) else spell(v)), **options)


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def sums(frame):
    return f"{frame.price.sum():.2f},,{frame['count'].sum()},{frame.y.sum():.1f}\n"


SAVINGS = {
    "plain": text,
    "semicolons": lambda f: text(f, sep=";"),
    "tabs": lambda f: text(f, sep="\t"),
    "pipes": lambda f: text(f, sep="|"),
    "runs of spaces": lambda f: text(f, quoting=csv.QUOTE_NONNUMERIC).replace(",", "  \t "),
    "space after commas": lambda f: text(f, quoting=csv.QUOTE_ALL).replace(",", ", "),
    "gzip": lambda f: gzip.compress(text(f).encode()),
    "bzip2": lambda f: bz2.compress(text(f).encode()),
    "xz": lambda f: lzma.compress(text(f).encode()),
    "zip": lambda f: zipped({"a/": "", "a/data.csv": text(f), "__MACOSX/a/._data.csv": "x"}),
    "utf-8 with a mark": lambda f: text(f).encode("utf-8-sig"),
    "utf-16": lambda f: text(f, sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda f: text(f).encode("utf-16-be"),
    "cp1252": lambda f: text(f).encode("cp1252"),
    "one stray byte": lambda f: text(f).encode().replace("ö".encode(), b"\xf6", 1),
    "decomposed accents": lambda f: text(f).replace("ö", "o\u0308", 2),
    "crlf": lambda f: text(f, lineterminator="\r\n"),
    "cr": lambda f: text(f, lineterminator="\r"),
    "no last line end": lambda f: text(f).rstrip(),
    "decimal commas": lambda f: text(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: text(f, decimal=","),
    "thousands commas": lambda f: spelt(f, "{:,}".format),
    "thousands points": lambda f: spelt(
        f, lambda v: f"{v:,}".translate(str.maketrans(",.", ".,")), sep=";"
    ),
    "thousands spaces": lambda f: spelt(f, lambda v: f"{v:,}".replace(",", "\u202f")),
    "dollars": lambda f: spelt(f, "${:,.2f}".format),
    "euros": lambda f: spelt(f, lambda v: f"{v:.2f} €".replace(".", ","), sep=";"),
    "percent": lambda f: spelt(f, lambda v: f"{100 * v:.0f}%"),
    "brackets": lambda f: spelt(f, lambda v: f"({-v})" if v < 0 else f"+{v}"),
    "typographic minus": lambda f: text(f).replace("-", "−"),
    "exponents": lambda f: spelt(f, "{:.8E}".format),
    "title": lambda f: "Sales, north and south\n\n" + text(f),
    "padded title": lambda f: "Sales,,,\nYear,2024,,\n,,,\n" + text(f),
    "quotation in the title": lambda f: '"A title on\ntwo lines" (1990)\n\n' + text(f),
    "group names": lambda f: "Item,Item,Sold,Sold\n" + text(f),
    "units": lambda f: under_header(f, "EUR,,pieces,kg"),
    "separator line": lambda f: "sep=;\n" + text(f, sep=";"),
    "empty rows": lambda f: under_header(f, "  \n,,,\n") + ",,,\n\n",
    "empty columns": lambda f: "".join(f",{line},,\n" for line in text(f).splitlines()),
    "separators after the data only": lambda f: (
        text(f).replace("\n", ",\n").replace(",\n", "\n", 1)
    ),
    "index": lambda f: text(f, index=True),
    "row names from R": lambda f: text(f, index=True, index_label=False, sep=" "),
    "row names of a sample": lambda f: text(
        f.set_axis((f.index * 97).astype(str)),
        index=True,
        index_label=False,
        quoting=csv.QUOTE_NONNUMERIC,
    ),
    "index of two levels": lambda f: text(f.set_index([f.index // 5, f.index % 5]), index=True),
    "index saved twice": lambda f: text(f.reset_index(names="Unnamed: 0"), index=True),
    "remark beside the table": lambda f: (
        text(f).replace("\n", ",\n").replace(",\n", ",ask Bo\n", 2).replace("y,ask Bo", "y,")
    ),
    "rule": lambda f: under_header(f, "-----+-----"),
    "sums": lambda f: text(f) + sums(f),
    "total": lambda f: text(f) + sums(f).replace(",,", ",Total,"),
    "Ctrl-Z": lambda f: text(f).rstrip() + "\x1a",
    "Ctrl-Z on a line": lambda f: text(f, lineterminator="\r\n") + "\x1a",
    "remarks in the last cell": lambda f: re.sub(r"([37])\n", r"\1# Provisional, 2\n", text(f)),
    "remarks that touch a number": lambda f: re.sub(
        r"([37])\n", r"\1# Provisional\n", text(f, sep=" ")
    ),
    "footnotes": lambda f: text(f) + "\nSource: the ledger\n* estimated,,,\n",
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_saving_gives_the_same_table(saving, frame, write):
    assert_reads_as(write(SAVINGS[saving](frame)), frame)


@pytest.mark.parametrize(
    ("saving", "mention"), [("title", "Sales"), ("total", "'Total'"), ("sums", "sums of 'price'")]
)
def test_skipped_lines_are_reported(saving, mention, frame, write):
    assert mention in said(load(write(SAVINGS[saving](frame)))[0])


@pytest.mark.parametrize(
    ("encoding", "names"), [("cp1251", ["город", "цена"]), ("cp932", ["都市の名前", "価格"])]
)
def test_other_code_pages_are_recognised(encoding, names, write):
    dataset, _ = load(write(f"{','.join(names)},y\n1,2,3\n".encode(encoding)))
    assert list(dataset.table.features) == names
    assert encoding in said(dataset)


def test_options_overrule_the_guesses(write):
    path = write("a note\nŁódź:2020\n1.234:5\n".encode("cp1250"))
    dataset, matrix = load(path, encoding="cp1250", delimiter=":", header=2, decimal=",")
    assert (dataset.table.features, matrix.tolist()) == (("Łódź",), [[1234, 5]])


def test_floats_are_correctly_rounded(write):
    random = np.random.default_rng(1)
    cells = [f"{v:.25e}" for v in random.normal(size=500) * 10.0 ** random.integers(-300, 300, 500)]
    cells += ["9007199254740993", "2.2250738585072011e-308", "1.00000000000000011102230246251566"]
    _, matrix = load(write("a,y\n" + "".join(f"{cell},−{cell.strip('-')}\n" for cell in cells)))
    assert matrix.tolist() == [[float(cell), -abs(float(cell))] for cell in cells]


@pytest.mark.parametrize(
    ("content", "features", "rows"),
    [
        ("1,2,3\n4,5,6\n", ("c1", "c2"), 2),
        ("1,5;2,5\n3,5;4,25\n", ("c1",), 2),
        ("M,1,2\nF,2,3\nM,3,5\n", ("c1=M", "c2"), 3),
        ("?,1,2\n3,4,5\n6,7,8\n", ("c1", "c2"), 2),
        ("a,,,,1\na,1,2,3,4\nb,2,3,4,5\na,3,4,5,6\n", ("c1=b", "c2", "c3", "c4"), 3),
        ("2,2,setosa\n1.5,2.5,0\n3.5,4.5,1\n", ("c1", "c2"), 2),
        ("1\t2\t3\n4\t\t5\t6\n7\t8\t9\n", ("c1", "c2"), 3),
        ("a b\ty\n1\t2\t\n3\t4\n5\t6\n", ("a b",), 3),
        ("Measurements\n1,2\n3,4\n", ("c1",), 2),
        ("# a b y\n1.5 2 3\n", ("a", "b"), 1),
        ("0,1,2\n1.5,2.5,3.5\n", ("0", "1"), 1),
        ("2019,2020,2021\n1,2,3\n", ("2019", "2020"), 1),
        ("a,a,A,y\n1,2,3,4\n", ("a", "a.1", "A"), 1),
    ],
)
def test_the_header_is_told_from_the_data(content, features, rows, write):
    table = load(write(content))[0].table
    assert (table.features, table.rows) == (features, rows)


def test_a_numeric_header_is_known_by_the_target(write):
    assert load(write("1990,2005\n1,2\n3,4\n"), target="2005")[1].tolist() == [[1, 2], [3, 4]]


def test_a_level_called_total_is_data(write):
    assert load(write("kind,y\nTotal,1\npart,2\npart,3\nTotal,4\n"))[0].table.rows == 4


def test_a_row_of_sums_is_not_scored(frame, write):
    path = write(text(frame) + sums(frame))
    dataset, matrix = load(path)
    scoring = open_for_prediction(path, dataset.schema, ReadOptions())
    np.testing.assert_array_equal(stacked(scoring.chunks()), matrix)


@pytest.mark.parametrize("values", [2 ** np.arange(20), np.array([3, -4, 5, -1, -2, 1])])
def test_a_last_row_that_only_happens_to_be_the_sum_is_data(values, write):
    assert len(load(write(text(pd.DataFrame({"a": values, "y": 3 * values}))))[1]) == len(values)


@pytest.mark.parametrize("line", ["err,Paris,err,err", "9 kg,Rome,3 m,4 s", "#REF!,,#REF!,#REF!"])
def test_a_damaged_first_row_is_not_taken_for_units(line, frame, write):
    with pytest.raises(InputError, match="line 2, column 'y'"):
        load(write(under_header(frame, line)))


def test_a_first_row_without_numbers_is_a_row_with_gaps(frame, write):
    assert assert_reads_as(write(under_header(frame, ",Rome,,")), frame).rows_dropped == 1


def test_archives_that_are_not_one_table(write):
    with pytest.raises(InputError, match=r"'day\.csv', 'hour\.csv'\. Unpack"):
        load(write(zipped({"day.csv": "a,y\n1,2\n", "hour.csv": "a,y\n1,2\n"})))
    with pytest.raises(InputError, match="Unpack it"):
        load(write(tarfile.TarInfo("data.csv").tobuf() + b"a,y\n" + b"1,2\n" * 9999))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n \n", "has no values"),
        ("a,b,y\n", "no rows of data"),
        ("y\n1\n2\n", "no column to use as a feature"),
        (bytes(range(256)) * 4, "binary file"),
        ("<html><table>", "HTML"),
        ("a,b,y\n1,2,3\n4,5\n6,7,8\n", "line 3 has 2 values, but the table has 3"),
        ("a,b,y\n1,2,3,4\n4,5,6\n6,7,8\n", "line 2 has 4 values"),
        ("1,2\n4,5,6\n6,7,8\n", "line 1 has 2 values"),
        ("0,1,2\n4,5\n6,7\n", "line 1 has 3 values"),
        ("a,y\n1,2,3\n4,5,6\n7,8,9\n", "line 1 has 2 names.*--header 0"),
        ("town,y\nAyr,46,490\nEly,20,256\n", "line 1 has 2 names"),
        ('a,t,y\n1,"x,2\n3,"z,4\n5,w,6\n', "line 2 opens a quote"),
        ('a,y,t\n1,2,x\n3,4,"z\n', "line 3 opens a quote"),
        ("a;y\n1,234;5\n2,345;6\n", "line 2, column 'a' holds '1,234'.*--decimal"),
        ("a;y\n1.5 L;25.600\n2.5 L;987\n", "'25.600'.*--decimal"),
        ("a;y\n1.234;5\n987;6\n", "'1.234'.*--decimal"),
        ("a;b;y\n1,5;2.5;1,5\n2,5;3.5;2\n", "column 'b' holds '2.5'.*decimal mark is ','"),
        (gzip.compress(b"a,y\n" + b"1,2\n" * 999, mtime=0)[:-9], "cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_broken_or_ambiguous_file_gets_its_cause(content, message, write):
    with pytest.raises(InputError, match=message):
        load(write(content))


def test_quoted_line_breaks_survive_the_ends_of_blocks(write):
    notes = ["first\n" + "a, b\n" * 200, 'said "so"\n' * 100]
    frame = pd.DataFrame({"note": notes * 3000, "y": np.arange(6000.0)})
    content = text(frame)
    assert len(content) > 6_000_000
    expected = pd.read_csv(io.StringIO(content))
    matrix = load(write(content))[1]
    np.testing.assert_array_equal(matrix[:, 0], expected.note == notes[1])
    np.testing.assert_array_equal(matrix[:, 1], expected.y)


def test_a_decimal_comma_far_down_settles_the_rows_above(write):
    matrix = load(write("a;y\n1.234;1\n" + "7;8\n" * 100_000 + "2,5;3\n"))[1]
    assert (matrix[0, 0], matrix[-1, 0]) == (1234, 2.5)
