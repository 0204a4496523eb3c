// Shares a native patch out among the entries of the new file, at every level of nesting, for `explain`.
import { endOf, lastAtOrBefore, type Range } from "../../../base/bytes.ts";
import { isBadData } from "../../../base/errors.ts";
import { whyForeign, whyUnreadable } from "../../../containers/foreign.ts";
import type { Part } from "../../../containers/part.ts";
import { startsLikeContainer } from "../../../containers/scan.ts";
import type { Match } from "../../../delta/match.ts";
import { JoinedSource, SliceSource, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import { readZipDirectory } from "../../../zip/reader.ts";
import { type Delta, gapsBetween, weigh, WHOLE_FILE } from "../../common/accounts.ts";
import { type EntryAccount, STRUCTURE } from "../../common/format.ts";
import type { PlannedReferences } from "../references/diff/plan_references.ts";
import { type ProgramShares, sharesOfPrograms, withShares } from "../references/diff/shares.ts";
import { sharesOfDexFiles } from "../transforms/dex/breakdown.ts";
import { findPartners, markTwins } from "./partners.ts";
import { StreamReports } from "./stream_reports.ts";
import { keyOf, surveyEncoders } from "./survey.ts";
import type { Expansion } from "./tree.ts";

type Verdict = Pick<EntryAccount, "status" | "reason" | "oldName">;

interface Node extends Range {
  part?: Part;
  depth: number;
  children: Node[];
}

export class Accountant {
  readonly #expansion: Expansion;
  readonly matches: Match[] = [];
  /** What a match reads if it lies past the old layer, by where that starts. */
  readonly #sources: { offset: number; reason: string }[] = [];
  readonly #reports = new StreamReports();
  readonly onReport: StreamReports["add"] = this.#reports.add;

  constructor(expansion: Expansion) {
    this.#expansion = expansion;
    let offset = expansion.old.deepest.size;
    for (const { name, text } of expansion.old.lenders) {
      this.#sources.push({ offset, reason: `it draws on ${name || WHOLE_FILE}` });
      offset += text!.size;
    }
    this.#sources.push({ offset, reason: REPEATED });
  }

  static unchangedFile(): EntryAccount {
    return { name: WHOLE_FILE, status: "unchanged", reason: "the same bytes", weight: 0 };
  }

  async accounts(job: Job, references?: PlannedReferences): Promise<EntryAccount[]> {
    const { old, fresh } = this.#expansion;
    const nodes: Node[] = [];
    const { oldBytes, newBytes } = references ?? { oldBytes: old.oldBytes, newBytes: fresh.deepest };
    const delta: Delta = {
      // A repeat is a match in the new bytes, numbered on from the old ones.
      oldBytes: new JoinedSource().append(oldBytes).append(newBytes),
      newBytes,
      matches: this.matches,
    };
    for (const [depth, level] of fresh.levels.entries()) {
      const [before, after] = [old.levels[depth], level].map(({ layer, members }) => ({ layer, parts: members }));
      await markTwins(before, after, job);
      await findPartners(before, after, job);
      for (const part of [...level.members, ...level.parts]) {
        nodes.push({
          ...fresh.inDeepest(depth, part),
          part,
          depth,
          children: [],
        });
      }
    }
    const root = nest(nodes, delta.newBytes.size);
    // Each is charged for the bytes that lie in none of the entries inside it.
    const weightOf = ({ offset, length, children }: Node) =>
      weigh(delta, gapsBetween([{ offset: 0, length: offset }, ...children], offset + length));
    const programs = new Map<Node, ProgramShares[]>();
    const machineCode = references ? sharesOfPrograms(references, delta, fresh.deepest) : [];
    for (const program of [...machineCode, ...sharesOfDexFiles(fresh.layers.at(-1), delta)]) {
      const holder = innermostAt(root, program.offset);
      programs.set(holder, [...programs.get(holder) ?? [], program]);
    }
    const encoders = await surveyEncoders(fresh.levels[0]?.layer ?? fresh.deepest, job);
    const accounts = nodes.map((node): EntryAccount => {
      const part = node.part!;
      const report = part.text && this.#reports.of(part.text);
      const { weight, ...code } = withShares(weightOf(node), programs.get(node));
      return {
        name: part.name || WHOLE_FILE,
        ...this.#verdictOn(node, part, job),
        ...code,
        weight: weight + (report?.correctionBytes ?? 0),
        ...report && { ...report, encoder: encoders.get(keyOf(node.depth, part)) ?? report.encoder },
      };
    });
    const rest = nodes.length > 0
      ? { name: STRUCTURE, reason: "what lies outside all entries" }
      : { name: WHOLE_FILE, reason: "its bytes differ" };
    return [...accounts, {
      status: "changed",
      ...rest,
      ...this.#whyClosed(root, "", job),
      ...withShares(weightOf(root), programs.get(root)),
    }];
  }

  #verdictOn(node: Node, part: Part, job: Job): Verdict {
    const verdict = verdictByPairing(part);
    if (part.twin) return verdict;
    if (part.keptBecause === "limit") return heldBackBy(this.#expansion.fresh.heldBack.get(part.name)!);
    if (part.keptBecause) return { ...verdict, reason: KEPT_REASONS[part.keptBecause] };
    const source = this.#mainSourceOf(node);
    if (source && (!part.partner || source !== REPEATED)) verdict.reason = source;
    const unreadable = part.record && !part.text && whyUnreadable(part.record);
    return { ...verdict, ...unreadable ? { reason: unreadable } : this.#whyClosed(node, part.name, job) };
  }

  /** In words, if over half of a range comes from lenders, or from earlier new bytes. */
  #mainSourceOf(range: Range): string | undefined {
    const { matches } = this;
    const bytesBySource = new Map<string, number>();
    const first = Math.max(0, lastAtOrBefore(matches.length, range.offset, (at) => matches[at].offset));
    for (let index = first; index < matches.length && matches[index].offset < endOf(range); index++) {
      const match = matches[index];
      const bytes = Math.min(endOf(match), endOf(range)) - Math.max(match.offset, range.offset);
      const source = this.#sources[
        lastAtOrBefore(this.#sources.length, match.oldOffset, (at) => this.#sources[at].offset)
      ];
      if (source && bytes > 0) bytesBySource.set(source.reason, (bytesBySource.get(source.reason) ?? 0) + bytes);
    }
    const ranked = [...bytesBySource].sort((left, right) => right[1] - left[1]);
    if (2 * ranked.reduce((sum, [, bytes]) => sum + bytes, 0) <= range.length) return undefined;
    return ranked.length === 1 || ranked[0][0] === REPEATED ? ranked[0][0] : `${ranked[0][0]} and others`;
  }

  /** What kept the content of a file or an entry from being opened further, if anything did. */
  #whyClosed({ offset, length, children }: Node, name: string, job: Job): Partial<Verdict> | undefined {
    const { heldBack, deepest } = this.#expansion.fresh;
    // A tar member and the stream that fills it have one name. The inner one answers.
    if (children.some(({ part }) => part!.name === name)) return undefined;
    if (heldBack.has(name)) return heldBackBy(heldBack.get(name)!);
    if (children.length > 0) return undefined;
    const content = new SliceSource(deepest, offset, length);
    const limit = zipLimitOf(content, job);
    if (limit) return { status: "held-back", reason: `${limit}, so it is carried as it is` };
    const foreign = whyForeign(content);
    return foreign ? { reason: foreign } : undefined;
  }
}

const REPEATED = "it repeats earlier new content";
const KEPT_REASONS = {
  damaged: "its stream is damaged, so it is carried as it is",
  cheaper: "nothing like it in the old file, and cheaper left compressed",
};

function heldBackBy(limit: string): Verdict {
  return { status: "held-back", reason: `opening it would pass ${limit}, so it is carried as it is` };
}

function verdictByPairing({ name, isNameless, twin, partner = twin }: Part): Verdict {
  if (!partner) return { status: "new", reason: "nothing like it in the old file" };
  const reason = twin ? "the same bytes" : "its bytes differ";
  if (partner.name === name || isNameless) return { status: twin ? "unchanged" : "changed", reason };
  // A partner that is still there under its own name only lends its content.
  if (!twin && partner.twin?.name === partner.name) return { status: "new", reason: `it draws on ${partner.name}` };
  return { oldName: partner.name, status: "renamed", reason };
}

/** The message of the limit that keeps these bytes from being read as a zip file, if one does. */
function zipLimitOf(content: Source, { limits }: Job): string | undefined {
  try {
    if (startsLikeContainer(content)) readZipDirectory(content, limits);
  } catch (error) {
    if (!isBadData(error)) throw error;
    if (error.code === "limit") return error.message;
  }
  return undefined;
}

function innermostAt(node: Node, offset: number): Node {
  const child = node.children[lastAtOrBefore(node.children.length, offset, (index) => node.children[index].offset)];
  return child && offset < endOf(child) ? innermostAt(child, offset) : node;
}

/** Puts each node under the innermost one around it. Outer ones come first in `nodes`. */
function nest(nodes: Node[], size: number): Node {
  const root: Node = { offset: 0, length: size, depth: 0, children: [] };
  const open = [root];
  for (const node of nodes.toSorted((left, right) => left.offset - right.offset || right.length - left.length)) {
    while (open.length > 1 && endOf(node) > endOf(open.at(-1)!)) open.pop();
    open.at(-1)!.children.push(node);
    open.push(node);
  }
  return root;
}
