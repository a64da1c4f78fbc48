"""The report's style sheet, for a wide screen, a narrow one, and paper."""

STYLE = """
:root { color-scheme: light; --ink: #1b1f24; --soft: #555d68; --rule: #d9dde2; --mark: #1f4e79; }
* { box-sizing: border-box; }
body {
  margin: 0 auto; padding: 2.5rem 1.25rem 4rem; max-width: 54rem; background: #fff;
  color: var(--ink); font: 1rem/1.5 system-ui, "Segoe UI", Helvetica, Arial, sans-serif;
  overflow-wrap: break-word; counter-reset: table figure;
}
h1 { font-size: 1.7rem; line-height: 1.2; margin: 0 0 .4rem; }
h2 { font-size: 1.25rem; margin: 2.4rem 0 .6rem; color: var(--mark); }
h1, h2, figcaption, dl { break-after: avoid; }
p, ul { margin: .5rem 0; }
ul { padding-left: 1.2rem; }
header p, .note, dt { color: var(--soft); }
.note { font-size: .85rem; margin: .35rem 0 0; break-before: avoid; }
code { font: .92em ui-monospace, Consolas, "DejaVu Sans Mono", monospace; }
dl { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: .1rem 1rem; margin: .5rem 0; }
dd { margin: 0; }
.warnings { margin-top: 1.5rem; padding: .7rem 1rem; border: 2px solid #b45309; }
.warnings h2 { margin: 0; color: #92400e; }

figure { margin: 1.4rem 0; break-inside: avoid; }
figure:has(tbody tr:nth-child(24)) { break-inside: auto; }
figure:has(thead th:nth-child(2):last-child) { max-width: 34rem; }
figcaption { font-weight: 600; margin-bottom: .4rem; }
.table figcaption::before { counter-increment: table; content: "Table " counter(table) ". "; }
.plot figcaption::before { counter-increment: figure; content: "Figure " counter(figure) ". "; }
img { max-width: 100%; }

.scrolls { overflow-x: auto; }
table, .intervals { font-size: .92rem; font-variant-numeric: tabular-nums; }
table { width: 100%; border-collapse: collapse; border-block: 1.5px solid var(--ink); }
th, td { padding: .22rem .55rem; text-align: right; vertical-align: baseline; }
td { white-space: nowrap; }
tr { break-inside: avoid; }
thead th { border-bottom: 1px solid var(--ink); font-weight: 600; vertical-align: bottom; }
tbody th { font-weight: normal; }
thead th { max-width: 9em; }
tbody tr + tr:not(.level) { border-top: 1px solid #eceef1; }
tr > :first-child { padding-left: 0; text-align: left; min-width: 7.5em; max-width: 17em; }
tr > :last-child { padding-right: 0; }
.level > :first-child { padding-left: 1.1rem; }
.variable { break-after: avoid; }
tbody tr + tr.foot { border-top: 1px solid var(--soft); }
.count { white-space: nowrap; }
small { display: block; font-size: .88em; font-weight: normal; color: var(--soft); }

.intervals {
  display: grid; grid-template-columns: fit-content(36%) minmax(0, 1fr) auto; column-gap: 1rem;
}
.intervals > div { display: grid; grid-column: 1 / -1; grid-template-columns: subgrid; }
.intervals span { align-self: center; overflow-wrap: anywhere; }
.intervals span:last-child { text-align: right; }
.intervals > div > svg { width: 100%; height: 1.55rem; min-height: 100%; overflow: visible; }
.heading, .pooled { font-weight: 600; }
.heading { grid-column: 1 / -1; margin: .3rem 0 0; color: var(--soft); }
.ticks svg { border-top: 1px solid var(--soft); }
.axis p { margin: 0; text-align: center; }
text { text-anchor: middle; font-size: .82rem; fill: var(--ink); }
rect, polygon { fill: var(--mark); }
.span { stroke: var(--mark); stroke-width: 2; }
.grid { stroke: var(--rule); }
.zero { stroke: var(--soft); }

@media screen and (max-width: 40rem) {
  body { padding: 1.25rem .9rem 3rem; }
  h1 { font-size: 1.4rem; }
  table, .intervals { font-size: .84rem; }
  th, td { padding-inline: .35rem; }
  tr > :first-child { position: sticky; left: 0; max-width: 10.5em; background: #fff; }
  .scrolls {  /* a shade at the edge, for as long as there is more to the right */
    background: linear-gradient(#fff, #fff) right / 1rem 100% local no-repeat,
      linear-gradient(to left, #0004, #0000) right / .7rem 100% scroll no-repeat;
  }
  .intervals { grid-template-columns: minmax(0, 1fr) auto; }
  .intervals svg, .axis p { grid-area: 2 / 1 / 3 / -1; }
  .intervals > div > svg { height: 1.1rem; }
  .intervals .ticks svg { height: 1.55rem; }
}

@page { margin: 18mm; @bottom-center { content: counter(page); font: 9pt sans-serif; } }
@media print {
  html { font-size: 10pt; }
  body { padding: 0; max-width: none; }
  h2 { margin-top: 1.6rem; }
  th, td { padding-block: .12rem; line-height: 1.35; }
  .scrolls { overflow: visible; }
}
"""
