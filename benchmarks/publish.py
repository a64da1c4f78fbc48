"""`make results`: rewrites results/, and the measured tables of the manual and the README.

Each part is written as it is done, and replaces only its own figures. A trial writes to copies.
"""

import csv
import re
import shutil
import tempfile
from functools import partial
from pathlib import Path

from codedfit.train._report import render

from . import figures
from .findings import HEADINGS, Cost, Finding, Picture, Row, Table, markdown
from .measuring import hardware
from .parts import PARTS, RATIOS, measure, parse
from .workbench import ROOT

MANUAL, README, RESULTS = "docs/performance.md", "README.md", "results"
_COLUMNS = ["part", "what", "baseline", "seconds", "baseline_seconds", "ratio"]
_COLUMNS += ["bytes", "baseline_bytes", "headline", "hardware"]

Record = dict[str, str]


def publish(root: Path, part: str, findings: list[Finding]) -> None:
    """Put one part's findings in the place of its earlier ones, in the project at ``root``."""
    if rows := [finding for finding in findings if isinstance(finding, Row)]:
        findings = [*findings, *_of_all_rows(_stored(root / RESULTS / "speed.csv", part, rows))]
    for finding in findings:
        if isinstance(finding, Picture):
            name, figure = finding
            png = figure if isinstance(figure, bytes) else render(figure)
            (root / RESULTS / f"{name}.png").write_bytes(png)
        elif isinstance(finding, Table):
            _fill(root / (README if finding.mark == "headline" else MANUAL), finding)


def _stored(path: Path, part: str, rows: list[Row]) -> list[Record]:
    """Write the part's rows among the others', and return them all."""
    with path.open(encoding="utf-8", newline="") as file:
        records = [r for r in csv.DictReader(file) if r.get("part") in PARTS.keys() - {part}]
    for row in rows:
        times = (f"{value:.4g}" for value in (row.ours.wall, row.theirs.wall, row.ratio))
        counts = (f"{value:.0f}" for value in (row.ours.memory, row.theirs.memory, row.headline))
        cells = [part, row.what, row.baseline, *times, *counts, hardware()]
        records.append(dict(zip(_COLUMNS, cells, strict=True)))
    records.sort(key=lambda record: list(PARTS).index(record["part"]))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(records)
    return records


def _of_all_rows(records: list[Record]) -> list[Finding]:
    def table(mark: str, chosen: list[Record]) -> Table:
        return Table(mark, markdown(HEADINGS, [_row(record).cells() for record in chosen]))

    found: list[Finding] = [Picture("speed", figures.speed([_row(r) for r in records]))]
    for mark, parts in RATIOS.items():
        found.append(table(mark, [r for r in records if PARTS[r["part"]] in parts]))
    machines = dict.fromkeys(f"{record['hardware']}." for record in records)
    found.append(Table("hardware", "\n\n".join(machines)))
    return [*found, table("headline", [r for r in records if r["headline"] == "1"])]


def _row(record: Record) -> Row:
    ours, theirs = (
        Cost(float(record[f"{side}seconds"]), memory=float(record[f"{side}bytes"]))
        for side in ("", "baseline_")
    )
    return Row(record["what"], record["baseline"], ours, theirs)


def _fill(page: Path, table: Table) -> None:
    start, end = f"<!-- {table.mark} -->", "<!-- end -->"
    text, count = re.subn(
        f"{start}.*?{end}",
        lambda _: f"{start}\n\n{table.text}\n\n{end}",
        page.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    if not count:
        raise ValueError(f"{page} lacks the lines {start} and {end}")
    page.write_text(text, encoding="utf-8")


def copy_pages(root: Path) -> Path:
    """Copy all that is published to another ``root``."""
    shutil.copytree(ROOT / RESULTS, root / RESULTS)
    (root / MANUAL).parent.mkdir()
    for page in MANUAL, README:
        shutil.copy(ROOT / page, root / page)
    return root


if __name__ == "__main__":
    names, bench = parse(__doc__)
    target = copy_pages(Path(tempfile.mkdtemp(prefix="codedfit-trial-"))) if bench.trial else ROOT
    print(f"Writing in {target}")
    measure(names, bench, partial(publish, target))
