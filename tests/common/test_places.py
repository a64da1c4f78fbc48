"""One folder under several names."""

import os
from pathlib import Path

import pytest

from codedfit.common import is_same, is_within


@pytest.fixture(autouse=True)
def _folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("trial/inner", "trial2", "home"):
        Path(name).mkdir(parents=True)


@pytest.mark.parametrize(
    ("path", "folder", "within"),
    [
        ("trial", "trial", True),
        ("trial/inner/new/table.csv", "trial", True),
        ("home/../trial/table.csv", "trial", True),
        ("home", ".", True),
        ("new/home", "new", True),
        ("New/home", "new", True),
        ("Zu\u0308rich/home", "Z\u00fcrich", True),
        ("trial/../table.csv", "trial", False),
        ("trial/..", "trial", False),
        ("trial2/table.csv", "trial", False),
        (".", "trial", False),
        ("new", "new/trial", False),
        ("newer/home", "new", False),
        ("home/new/table.csv", "new", False),
    ],
)
def test_what_is_within_a_folder(path, folder, within):
    assert is_within(Path(path), Path(folder)) == within


def test_the_parent_of_the_working_folder_is_outside_it(monkeypatch):
    monkeypatch.chdir("trial")
    assert is_within(Path("table.csv"), Path())
    assert not is_within(Path("../table.csv"), Path())


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
def test_links_into_a_folder_and_out_of_it_count():
    Path("alias").symlink_to("trial/inner")
    Path("trial/out").symlink_to("../home")
    Path("circle").symlink_to("circle")
    for path in ("alias/table.csv", "trial/out", "trial/out/table.csv", "alias/../out"):
        assert is_within(Path(path), Path("trial"))
    assert is_within(Path("trial/inner/table.csv"), Path("alias"))
    for path in ("home/table.csv", "circle/table.csv"):
        assert not is_within(Path(path), Path("trial"))


def test_case_matters_only_where_the_disk_says_so(monkeypatch):
    if not Path("Trial").exists():
        assert not is_within(Path("Trial/table.csv"), Path("trial"))
        real = Path.stat
        monkeypatch.setattr(
            Path, "stat", lambda path, **k: real(Path(str(path).replace("Trial", "trial")), **k)
        )
    assert is_within(Path("Trial/table.csv"), Path("trial"))
    assert is_within(Path("trial/table.csv"), Path("Trial"))


def test_a_drive_that_numbers_no_files_does_not_make_them_all_one(monkeypatch):
    def stat(path, real=Path.stat, **options):
        mode, _, *rest = real(path, **options)
        return os.stat_result([mode, 0, *rest])

    monkeypatch.setattr(Path, "stat", stat)
    assert not is_same(Path("trial"), Path("home"))
    assert is_within(Path("trial/inner"), Path("trial"))
