"""What `make results` does with its findings."""

import csv

import pytest

from benchmarks.findings import Cost, Row, Table
from benchmarks.publish import MANUAL, README, copy_pages, publish


def test_a_part_replaces_its_own_figures_and_no_others(tmp_path):
    def stored():
        with (tmp_path / "results/speed.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    copy_pages(tmp_path)
    others = [record for record in stored() if record["part"] != "train"]
    for seconds in 5.0, 3.0:
        row = Row("Sorting", "by hand", Cost(seconds, memory=2**20), Cost(4.0), 0.5, headline=True)
        publish(tmp_path, "train", [row, Table("memory", rf"\1 in {seconds}")])

    assert others
    assert stored()[1:] == others
    manual, readme = ((tmp_path / page).read_text(encoding="utf-8") for page in (MANUAL, README))
    for text in manual, readme:
        assert text.count("| Sorting |") == 1
        assert "| Sorting | by hand | 3 s, 1.0 MiB | 4 s | 0.75 |" in text
    assert all(record["what"] in manual for record in others)
    assert "<!-- memory -->\n\n\\1 in 3.0\n\n<!-- end -->" in manual


def test_a_table_without_its_place_is_an_error(tmp_path):
    with pytest.raises(ValueError, match="lacks the lines <!-- nowhere -->"):
        publish(copy_pages(tmp_path), "memory", [Table("nowhere", "")])
