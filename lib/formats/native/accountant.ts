// Shares a native patch out among the entries of the new file, at every level of nesting, for `explain`.
import type { Match } from "../../delta/match.ts";
import { endOf, lastAtOrBefore, type Range } from "../../io/bytes.ts";
import type { Job } from "../../job.ts";
import { type Delta, gapsBetween, weigh, WHOLE_FILE } from "../accounts.ts";
import { type EntryAccount, STRUCTURE } from "../format.ts";
import type { Expansion } from "./expand.ts";
import type { Layer } from "./layer.ts";
import { findPartners, findTwins, type Part } from "./pairing.ts";
import { joinOldBytes } from "./recipe.ts";
import { StreamReports } from "./stream_reports.ts";

const KEPT_REASONS = {
  damaged: "its stream is damaged, so it is carried as it is",
  limit: "inflating it would pass a limit, so it is carried as it is",
  cheaper: "nothing like it in the old file, and cheaper left compressed",
};

interface Node extends Range {
  part?: Part;
  children: Node[];
}

export class Accountant {
  readonly #expansion: Expansion;
  readonly #matches: Match[] = [];
  readonly #reports = new StreamReports();
  readonly onReport: StreamReports["add"] = this.#reports.add;

  constructor(expansion: Expansion) {
    this.#expansion = expansion;
  }

  static unchangedFile(): EntryAccount {
    return { name: WHOLE_FILE, status: "unchanged", reason: "the same bytes", weight: 0 };
  }

  addMatches(matches: Match[]): void {
    for (const match of matches) this.#matches.push(match);
  }

  async accounts(job: Job): Promise<EntryAccount[]> {
    const { old, fresh } = this.#expansion, nodes: Node[] = [];
    const delta: Delta = {
      oldBytes: joinOldBytes(old.deepest, old.plans),
      newBytes: fresh.deepest,
      matches: this.#matches,
    };
    for (const [depth, level] of fresh.levels.entries()) {
      const [before, after] = [old.levels[depth], level].map(({ layer, members }) => ({ layer, items: members }));
      await findTwins([before, after], (part, twin) => part.twin = twin, job);
      await findPartners(before, after, job);
      for (const part of [...level.members, ...level.parts.values()]) {
        nodes.push({
          ...fresh.layers.slice(depth).reduce(rangeBelow, { offset: part.offset, length: part.length }),
          part,
          children: [],
        });
      }
    }
    const root = nest(nodes, delta.newBytes.size);
    // Each is charged for the bytes that lie in none of the entries inside it.
    const weightOf = ({ offset, length, children }: Node) =>
      weigh(delta, gapsBetween([{ offset: 0, length: offset }, ...children], offset + length));
    const name = nodes.length > 0 ? STRUCTURE : WHOLE_FILE,
      reason = nodes.length > 0 ? "what lies outside all entries" : "its bytes differ";
    return [...nodes.map((node) => this.#accountOf(node.part!, weightOf(node))), {
      name,
      status: "changed",
      reason,
      weight: weightOf(root),
    }];
  }

  #accountOf({ name, twin, partner = twin, keptBecause, text }: Part, weight: number): EntryAccount {
    const report = text && this.#reports.of(text), isRenamed = partner !== undefined && partner.name !== name;
    // A partner that is still there under its own name only lends its content.
    const isLent = isRenamed && !twin && partner.twin?.name === partner.name;
    const status = keptBecause === "limit"
      ? "held-back"
      : !partner || isLent
      ? "new"
      : isRenamed
      ? "renamed"
      : twin
      ? "unchanged"
      : "changed";
    const reason = keptBecause
      ? KEPT_REASONS[keptBecause]
      : twin
      ? "the same bytes"
      : isLent
      ? `it draws on ${partner.name}`
      : partner
      ? "its bytes differ"
      : "nothing like it in the old file";
    const renaming = status === "renamed" ? { oldName: partner!.name } : {};
    return {
      name: name || WHOLE_FILE,
      ...renaming,
      status,
      reason,
      weight: weight + (report?.correctionBytes ?? 0),
      ...report,
    };
  }
}

/** Where a range of a layer went in the one below. */
function rangeBelow(range: Range, { bodies }: Layer): Range {
  const below = (position: number, isEnd: boolean) => {
    const body = bodies[
      Math.max(
        0,
        lastAtOrBefore(bodies.length, position - Number(isEnd), (index) => bodies[index].parentOffset),
      )
    ];
    const inside = Math.max(0, position - body.parentOffset);
    return body.offset + (body.text && inside > 0 ? body.length : Math.min(inside, body.length));
  };
  const offset = below(range.offset, false);
  return { offset, length: Math.max(0, below(endOf(range), true) - offset) };
}

/** Puts each node under the innermost one around it. Outer ones come first in `nodes`. */
function nest(nodes: Node[], size: number): Node {
  const root: Node = { offset: 0, length: size, children: [] }, open = [root];
  for (const node of nodes.toSorted((left, right) => left.offset - right.offset || right.length - left.length)) {
    while (open.length > 1 && endOf(node) > endOf(open.at(-1)!)) open.pop();
    open.at(-1)!.children.push(node);
    open.push(node);
  }
  return root;
}
