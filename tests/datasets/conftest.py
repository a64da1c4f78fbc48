import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def write(tmp_path):
    """Save text or bytes exactly as given, and return the path."""

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return write


@pytest.fixture
def frame():
    """A small table with fractions, thousands, negatives and accented text."""
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "price": random.uniform(500, 9000, 30).round(2),
            "city": random.choice(["Köln", "Paris", "São Paulo"], 30),
            "count": random.integers(1, 4000, 30),
            "y": random.normal(0, 30, 30).round(1),
        }
    )
