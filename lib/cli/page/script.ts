// What runs in the page: the work that depends on the window's size or on the reader. It is text, so that no bundler
// rewrites it. It reads the `PageData` of page.ts, and puts that into the document only as text nodes.

export const SCRIPT: string = `
"use strict";
const byId = (id) => document.getElementById(id);
const { title, summary, patchBytes, rows, root } = JSON.parse(byId("data").textContent);
const map = byId("map");
// A browser takes seconds to lay out tens of thousands of rows or tiles.
const PAGE_ROWS = 200;
const MIN_TILE_AREA = 64;
// In pixels: a group's heading and frame, and the least width that holds a label.
const HEADING = 20;
const FRAME = 4;
const LABEL_WIDTH = 44;
const LABEL_PADDING = 12;
const DIGIT_WIDTH = 7.5;
const collator = new Intl.Collator("en", { numeric: true });
const count = new Intl.NumberFormat("en").format;
const size = (bytes) => count(bytes) + (bytes === 1 ? " byte" : " bytes");
const share = (bytes) => (100 * bytes / (patchBytes || 1)).toFixed(1) + "%";
// The groups from the whole patch down to the one that fills the map.
let trail = [root];
let matches = [];

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

// Squarified layout: a strip along the shorter side takes tiles for as long as that makes its worst one squarer.
function squarify(tiles, [left, top, width, height]) {
  const boxes = [];
  let bytesLeft = tiles.reduce((sum, tile) => sum + tile.bytes, 0);
  while (boxes.length < tiles.length) {
    const isColumn = width >= height;
    const side = Math.min(width, height);
    const scale = width * height / bytesLeft;
    const strip = [];
    let stripBytes = 0;
    let worst = Infinity;
    for (const { bytes } of tiles.slice(boxes.length)) {
      const squareBytes = ((stripBytes + bytes) / side) ** 2 * scale;
      const ratio = Math.max(Math.max(bytes, ...strip) / squareBytes, squareBytes / Math.min(bytes, ...strip));
      if (ratio > worst) break;
      worst = ratio;
      strip.push(bytes);
      stripBytes += bytes;
    }
    const depth = stripBytes * scale / side;
    let at = isColumn ? top : left;
    for (const bytes of strip) {
      const length = side * bytes / stripBytes;
      boxes.push(isColumn ? [left, at, depth, length] : [at, top, length, depth]);
      at += length;
    }
    if (isColumn) [left, width] = [left + depth, width - depth];
    else [top, height] = [top + depth, height - depth];
    bytesLeft -= stripBytes;
  }
  return boxes;
}

function drawGroup(groups, box) {
  const { children, bytes, path } = groups.at(-1);
  const tiles = children.filter((tile) => tile.bytes / bytes * box[2] * box[3] >= MIN_TILE_AREA);
  if (tiles.length + 1 === children.length) tiles.push(children.at(-1));
  if (tiles.length < children.length) {
    const label = count(children.length - tiles.length) + " smaller";
    const restBytes = tiles.reduce((rest, tile) => rest - tile.bytes, bytes);
    tiles.push({ label, name: path + "(" + label + ")", bytes: restBytes, reason: "the table lists them" });
  }
  squarify(tiles, box).forEach((tileBox, index) => drawTile(tiles[index], groups, tileBox));
}

function drawTile(tile, groups, [left, top, width, height]) {
  const entry = rows[tile.row] ?? tile;
  const hasLabel = width >= LABEL_WIDTH && height >= HEADING;
  const isOpen = tile.children && hasLabel && height >= 2.5 * HEADING;
  const target = tile.children ? [...groups, tile] : groups;
  const button = add(map, "button", "", isOpen ? "group" : entry.status ?? "rest");
  const [x, y] = [Math.round(left), Math.round(top)];
  const edges = { left: x, top: y, width: Math.round(left + width) - x, height: Math.round(top + height) - y };
  for (const [edge, pixels] of Object.entries(edges)) button.style[edge] = pixels + "px";
  if (hasLabel) add(button, "b", tile.label || "(itself)");
  // A size with its last digits cut off would mislead.
  const sizeFits = width >= LABEL_PADDING + DIGIT_WIDTH * count(tile.bytes).length;
  if (hasLabel && sizeFits && height >= 2 * HEADING) add(button, "span", count(tile.bytes));
  if (entry.status && entry.reason && width >= 3 * LABEL_WIDTH && height >= 4.5 * HEADING) {
    add(button, "small", entry.reason);
  }
  button.ariaLabel = entry.name ?? tile.path;
  // The table reaches the small entries, with far fewer stops.
  button.tabIndex = groups === trail && (hasLabel || tile.children) ? 0 : -1;
  button.classList.toggle("zooms", target !== trail);
  button.onpointerenter = button.onfocus = () => showDetail(entry);
  button.onclick = () => {
    if (target !== trail) zoom(target);
    showDetail(entry);
  };
  if (isOpen) drawGroup(target, [left + FRAME, top + HEADING, width - 2 * FRAME, height - HEADING - FRAME]);
}

function drawMap() {
  map.replaceChildren();
  if (root.bytes === 0) add(map, "p", "No entry costs this patch any bytes.");
  else drawGroup(trail, [0, 0, map.clientWidth, map.clientHeight]);
}

function showDetail({ name, path, bytes, status, reason, children }) {
  const facts = [size(bytes), share(bytes) + " of the patch", ...children ? [] : [status, reason]];
  byId("detail").replaceChildren();
  add(byId("detail"), "b", name ?? (path || "Point at a tile for its reason. Click to zoom in; Escape zooms out."));
  add(byId("detail"), "span", facts.filter(Boolean).join(" \\u00b7 "));
}

function zoom(groups) {
  const hadFocus = byId("view").contains(document.activeElement);
  trail = groups;
  byId("trail").replaceChildren();
  for (const [depth, { label }] of trail.entries()) {
    add(byId("trail"), "button", label || "Whole patch").onclick = () => zoom(trail.slice(0, depth + 1));
  }
  // The focused button is about to go, and the keyboard would lose its place.
  if (hadFocus) byId("trail").lastChild.focus({ preventScroll: true });
  drawMap();
  showDetail(trail.at(-1));
  filterTable();
}

// Tiles refer to rows by index, so the table sorts a copy.
const sorted = [...rows];

function sortTable(heading) {
  const { key } = heading.dataset;
  const last = heading.getAttribute("aria-sort");
  const sign = (last ? last === "ascending" : key === "bytes") ? -1 : 1;
  const compare = key === "bytes" ? (left, right) => left - right : collator.compare;
  sorted.sort((left, right) => sign * compare(left[key], right[key]) || right.bytes - left.bytes);
  document.querySelector("[aria-sort]").removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  filterTable();
}

function filterTable() {
  const { path } = trail.at(-1);
  const text = byId("filter").value.toLowerCase();
  const chosen = byId("status").value;
  matches = sorted.filter(({ name, status, reason }) =>
    (name.startsWith(path) || name + "!/" === path) && (chosen === "" || status === chosen) &&
    (name.toLowerCase().includes(text) || reason.toLowerCase().includes(text))
  );
  const bytes = matches.reduce((sum, row) => sum + row.bytes, 0);
  byId("found").textContent = count(matches.length) + " of " + count(rows.length) + " rows, " + size(bytes);
  byId("rows").replaceChildren();
  extendTable();
}

function extendTable() {
  const shown = byId("rows").children.length;
  for (const { name, status, bytes, reason } of matches.slice(shown, shown + PAGE_ROWS)) {
    const line = add(byId("rows"), "tr");
    add(line, "td", name);
    add(line, "td", status, "key " + status);
    add(line, "td", count(bytes), "number");
    add(line, "td", share(bytes), "number");
    add(line, "td", reason);
  }
  byId("more").hidden = shown + PAGE_ROWS >= matches.length;
}

document.title = byId("title").textContent = title;
byId("summary").textContent = summary;
for (const heading of document.querySelectorAll("th")) heading.onclick = () => sortTable(heading);
byId("filter").oninput = byId("status").onchange = filterTable;
byId("more").onclick = extendTable;
document.onkeydown = ({ key, target }) => {
  // In the filter, Escape clears the text.
  if (key === "Escape" && target !== byId("filter") && trail.length > 1) zoom(trail.slice(0, -1));
};
zoom(trail);
new ResizeObserver(drawMap).observe(map);
`;
