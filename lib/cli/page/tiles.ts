// Nests entries by archive and by folder, for the page's treemap.
import type { EntryStatus } from "../../formats/common/format.ts";

/** An entry, as the page shows it. */
export interface Row {
  name: string;
  status: EntryStatus;
  bytes: number;
  reason: string;
}

interface Leaf {
  /** What its name adds to the path of the group around it. Empty for the entry of that archive or folder itself. */
  label: string;
  bytes: number;
  /** Its index among the rows. */
  row: number;
}

export interface Group {
  label: string;
  bytes: number;
  /** What the names in it start with: nothing for the whole patch, else text that ends in `/` or `!/`. */
  path: string;
  /** The status with the most bytes, which colours the group where it is too small to show what it holds. */
  status: EntryStatus;
  /** Largest first. */
  children: Tile[];
}

export type Tile = Leaf | Group;

/** Far more than real archives have. A name can have thousands of slashes, which would overflow the stack. */
const MAX_DEPTH = 64;

/** Entries that cost nothing have no area, so they are left out. */
export function nest(rows: readonly Row[]): Group {
  return groupOf(rows, [...rows.keys()].filter((index) => rows[index].bytes > 0), "", 0);
}

/** Has only the statuses that occur. */
export function bytesByStatus(rows: readonly Row[]): Map<EntryStatus, number> {
  const sums = new Map<EntryStatus, number>();
  for (const { status, bytes } of rows) sums.set(status, (sums.get(status) ?? 0) + bytes);
  return sums;
}

function groupOf(rows: readonly Row[], members: number[], path: string, depth: number): Group {
  const inner = new Map<string, number[]>();
  const leaves: Leaf[] = [];
  for (const row of members) {
    const rest = rows[row].name.slice(path.length);
    const step = depth < MAX_DEPTH ? rest.slice(0, rest.indexOf("/") + 1) : "";
    if (step === "") leaves.push({ label: rest, bytes: rows[row].bytes, row });
    else if (inner.has(step)) inner.get(step)!.push(row);
    else inner.set(step, [row]);
  }
  const children: Tile[] = [];
  for (const leaf of leaves) {
    // An archive's own bytes, such as its headers, belong with its entries.
    const archive = inner.get(`${leaf.label}!/`);
    if (archive) archive.push(leaf.row);
    else children.push(leaf);
  }
  for (const [step, indices] of inner) {
    const group = groupOf(rows, indices, path + step, depth + 1);
    // A chain such as com/example/app/ would spend a frame on each level.
    const tile = group.children.length === 1 ? group.children[0] : group;
    children.push({ ...tile, label: step + tile.label });
  }
  children.sort((left, right) => right.bytes - left.bytes);
  const ranked = [...bytesByStatus(members.map((index) => rows[index]))].sort((left, right) => right[1] - left[1]);
  const bytes = children.reduce((sum, child) => sum + child.bytes, 0);
  return { label: "", bytes, path, status: ranked[0]?.[0] ?? "unchanged", children };
}
