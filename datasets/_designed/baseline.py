"""A table without a formula, fitted without an intercept."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._dataset import Chunk, Dataset


def keep_baseline(dataset: Dataset) -> Dataset:
    """Give the first column of text, if there is one, an indicator for its baseline too.

    Otherwise the fit would force the baseline's rows through zero.
    """
    schema = dataset.schema.without_intercept()
    if schema is dataset.schema:
        return dataset
    columns = next(term.columns for term in schema.terms if term.levels)

    def chunks() -> Iterator[Chunk]:
        for chunk in dataset.table.chunks():
            others = chunk.x[:, columns.start : columns.stop - 1].sum(axis=1)
            yield chunk._replace(x=np.insert(chunk.x, columns.start, 1 - others, axis=1))

    table = replace(dataset.table, features=schema.features, chunks=chunks)
    return replace(dataset, table=table, schema=schema)
