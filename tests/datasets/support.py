"""Reading a source whole, and the same table as pandas makes it."""

import numpy as np
import pandas as pd

from codedfit.datasets._open import open_dataset
from codedfit.datasets._options import ReadOptions


def stacked(chunks):
    """The features with the target as a last column."""
    return np.vstack([np.hstack([chunk.x, chunk.y]) for chunk in chunks])


def load(source, **options):
    dataset = open_dataset(str(source), ReadOptions(**options))
    matrix = stacked(dataset.table.chunks())
    assert len(matrix) == dataset.table.rows
    return dataset, matrix


def said(result):
    return " ".join(result.notices)


def assert_reads_as(source, frame, target="y", **options):
    """The source gives exactly the rows, features and names that pandas makes of the frame."""
    dataset, matrix = load(source, target=target, **options)
    x = pd.get_dummies(frame.drop(columns=target), prefix_sep="=", drop_first=True)
    assert sorted(dataset.table.features) == sorted(x.columns)
    expected = np.column_stack([x[list(dataset.table.features)].to_numpy(float), frame[target]])
    np.testing.assert_array_equal(matrix, expected)
    return dataset
