import pytest

from tests.study.support import Cast


@pytest.fixture
def cast(cli, tmp_path, monkeypatch):
    """Parties with homes of their own, in an empty working folder."""
    monkeypatch.setenv("CODEDFIT_HOME", str(tmp_path / "homes" / "nobody"))
    monkeypatch.setattr("os.fsync", lambda _: None)  # slow, and only a power cut could tell
    return Cast(cli, monkeypatch)
