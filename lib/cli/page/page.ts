// The document that `explain --html` writes. It loads nothing, and no name is ever part of its markup.
import type { EntryStatus } from "../../formats/common/format.ts";
import { Sha256 } from "../../io/checksums.ts";
import { printable } from "../common/terminal.ts";
import { SCRIPT } from "./script.ts";
import { bytesByStatus, type Group, nest, type Row } from "./tiles.ts";

/** What a page tells. */
export interface PageContent {
  title: string;
  summary: string;
  patchBytes: number;
  /** Largest first. */
  rows: Row[];
}

/** What the page's script reads. */
export interface PageData extends PageContent {
  root: Group;
}

/** A status is a class that sets `--fill`, so that tiles, the legend and the table share one colour. */
const STYLE = `
:root {
  color-scheme: light dark; scrollbar-gutter: stable;
  --paper: #fff; --ink: #17202b; --faint: #556170; --line: #ccd3dc; --frame: #f0f3f7; --link: #0b5fb0;
  --new: #62c9a5; --changed: #94c4f2; --renamed: #f5d67b; --held-back: #f08a6c; --unchanged: #c9cfd7;
}
@media (prefers-color-scheme: dark) {
  :root {
    --paper: #12161c; --ink: #eef2f6; --faint: #a0abb9; --line: #3a4553; --frame: #1e252f; --link: #82bdf8;
    --new: #4fb893; --changed: #74a9dd; --renamed: #e2c264; --held-back: #e57f62; --unchanged: #9ba5b2;
  }
}
* { box-sizing: border-box; }
body {
  max-width: 1500px; margin: 0 auto; padding: 18px 24px;
  background: var(--paper); color: var(--ink); font: 14px/1.4 system-ui, sans-serif;
}
h1 { margin: 0; font-size: 19px; }
h1, td, #detail, #trail { overflow-wrap: anywhere; white-space: pre-wrap; }
p { margin: 2px 0 0; }
button, input, select { color: inherit; font: inherit; }
button { padding: 0; border: 0; background: none; text-align: inherit; cursor: pointer; }
input, select, #more { padding: 5px 10px; border: 1px solid var(--line); border-radius: 6px; background: var(--paper); }
#summary, #legend span, #detail span, #found, td:last-child { color: var(--faint); }
.bar { display: flex; flex-wrap: wrap; align-items: center; gap: 6px 16px; margin: 14px 0 8px; }
#trail, #found { flex: auto; }
#trail button { color: var(--link); }
#trail button:last-child { color: inherit; font-weight: 600; }
#trail button + button::before { content: "\\203a"; margin: 0 8px; color: var(--faint); }
#legend { display: flex; flex-wrap: wrap; gap: 2px 16px; margin: 0; padding: 0; list-style: none; }
.new { --fill: var(--new); }
.changed { --fill: var(--changed); }
.renamed { --fill: var(--renamed); }
.held-back { --fill: var(--held-back); }
.unchanged { --fill: var(--unchanged); }
.group { --fill: var(--frame); }
.rest { --fill: repeating-linear-gradient(135deg, var(--line) 0 3px, var(--paper) 3px 5px); }
.key { white-space: nowrap; }
.key::before {
  content: ""; display: inline-block; width: 11px; height: 11px; margin-right: 6px; border-radius: 3px;
  background: var(--fill);
}
#map, .key::before { print-color-adjust: exact; forced-color-adjust: none; }
#map { position: relative; height: clamp(280px, 54vh, 760px); overflow: hidden; background: var(--paper); }
#map p { padding: 120px 0; color: var(--faint); text-align: center; }
#map button {
  position: absolute; display: flex; flex-direction: column; overflow: hidden; border-radius: 3px;
  background: var(--fill); box-shadow: inset 0 0 0 1px var(--paper); color: #101820;
  font-size: 12px; line-height: 16px; cursor: default;
}
#map .zooms { cursor: zoom-in; }
#map .group, #map .rest { color: var(--ink); }
/* A size that does not fit beside the label wraps out of sight. */
#map .group {
  flex-flow: row wrap; align-items: start; row-gap: 100vh;
  box-shadow: inset 0 0 0 1px var(--paper), inset 0 0 0 2px var(--line);
}
#map button:hover, #map button:focus-visible { outline: 2px solid var(--ink); outline-offset: -2px; }
#map button > * { flex: none; max-width: 100%; padding: 0 6px; overflow: hidden; }
#map b, #map span { text-overflow: ellipsis; white-space: pre; }
#map small { max-height: 48px; margin-top: 4px; font-size: 11px; opacity: 0.8; overflow-wrap: anywhere; }
#map b, #map .group span { margin-top: 3px; font-weight: 400; }
#map .group b { font-weight: 600; }
#map .group span { color: var(--faint); }
#detail { min-height: 54px; margin-top: 8px; padding: 7px 12px; border-radius: 6px; background: var(--frame); }
#detail b { display: block; font-weight: 600; }
#filter { width: 260px; }
#table { overflow-x: auto; }
table { width: 100%; min-width: 720px; border-collapse: collapse; table-layout: fixed; font-size: 13px; }
th, td { padding: 5px 8px; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top; }
td { overflow: hidden; }
th { cursor: pointer; }
th:first-child { width: 41%; }
th[data-key=status] { width: 116px; }
th.number { width: 92px; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
[aria-sort=ascending] button::after { content: " \\2191"; }
[aria-sort=descending] button::after { content: " \\2193"; }
tbody tr:hover { background: var(--frame); }
#more { margin-top: 12px; }
/* On a phone the name and the reason get lines of their own, or the figures would lie off the screen. */
@media (max-width: 760px) {
  body { padding: 12px; }
  table, thead, tbody { display: block; min-width: 0; }
  tr { display: grid; grid-template-columns: 1fr 92px 92px; padding: 4px 0; border-bottom: 1px solid var(--line); }
  th, td { padding: 1px 8px; border: 0; }
  tr > :first-child, tr > :last-child { grid-column: 1 / -1; }
}
`;

const encoder = new TextEncoder();

/** The page, in UTF-8. */
export function pageOf(content: PageContent): Uint8Array {
  const rows = content.rows.map((row): Row => ({ ...row, name: printable(row.name), reason: printable(row.reason) }));
  const data: PageData = { ...content, title: printable(content.title), rows, root: nest(rows) };
  const statuses = [...bytesByStatus(rows)].sort((left, right) => right[1] - left[1]);
  const policy = `default-src 'none'; script-src ${hashSource(SCRIPT)}; style-src ${hashSource(STYLE)}; ` +
    "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'";
  // Only a < can end a script element, or start a comment in one.
  const json = JSON.stringify(data).replaceAll("<", "\\u003c");
  return encoder.encode(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>deltapuff explain</title>
<style>${STYLE}</style>
<h1 id="title"></h1>
<p id="summary"></p>
<noscript>The treemap and the table need JavaScript.</noscript>
<section id="view" aria-label="Treemap">
<div class="bar">
<nav id="trail" aria-label="Zoom"></nav>
<ul id="legend">${statuses.map(([status, bytes]) => legendItem(status, bytes / (data.patchBytes || 1))).join("")}</ul>
</div>
<div id="map"></div>
<p id="detail" aria-live="polite"></p>
</section>
<div class="bar">
<input id="filter" type="search" placeholder="Filter by name or reason" aria-label="Filter by name or reason">
<select id="status" aria-label="Status">
<option value="">any status${statuses.map(([status]) => `<option>${status}`).join("")}
</select>
<output id="found"></output>
</div>
<div id="table"><table>
<thead><tr>
<th data-key="name"><button>Entry</button>
<th data-key="status"><button>Status</button>
<th data-key="bytes" class="number" aria-sort="descending"><button>Bytes</button>
<th data-key="bytes" class="number"><button>Share</button>
<th data-key="reason"><button>Reason</button>
<tbody id="rows">
</table></div>
<button id="more" hidden>Show more rows</button>
<script id="data" type="application/json">${json}</script>
<script>${SCRIPT}</script>
</html>
`);
}

function legendItem(status: EntryStatus, fraction: number): string {
  return `<li class="key ${status}">${status} <span>${(100 * fraction).toFixed(1)}%</span>`;
}

/** How a Content-Security-Policy allows the one inline element that has this text. */
function hashSource(text: string): string {
  const digest = new Sha256().update(encoder.encode(text)).digest();
  return `'sha256-${btoa(String.fromCharCode(...digest))}'`;
}
