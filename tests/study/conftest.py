import pytest

from codedfit.study._columns.shares import ShareLayout
from tests.study.support import Cast, as_files, holders, table


@pytest.fixture
def cast(cli, tmp_path, monkeypatch):
    """Parties with homes of their own, in an empty working folder."""
    monkeypatch.setenv("CODEDFIT_HOME", str(tmp_path / "homes" / "nobody"))
    monkeypatch.setattr("os.fsync", lambda _: None)  # slow, and only a power cut could tell
    return Cast(cli, monkeypatch)


@pytest.fixture
def columns(cast):
    """The layout of a columns study of 90 rows. The bank has coded columns 0 to 3."""
    cast.create(as_files(holders(table(), lose=0)), helpers=["helper"], id="id")
    return ShareLayout(cast.seat("hub").terms, 90)
