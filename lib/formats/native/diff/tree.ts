// One file, opened a level at a time.
import { endOf } from "../../../base/bytes.ts";
import { expansionAllowance, MIB } from "../../../base/limits.ts";
import { Part } from "../../../containers/part.ts";
import { type Find, type Region, scan, startsLikeContainer } from "../../../containers/scan.ts";
import { inflateSized } from "../../../deflate/inflate/parsed_stream.ts";
import { zlibHeaderBytes } from "../../../deflate/wrappers/zlib.ts";
import { SliceSource, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import { Layer } from "../transforms/common/layer.ts";
import { joinOldBytes, type Lender } from "../transforms/common/old_bytes.ts";
import type { Opening, Site } from "../transforms/common/opener.ts";
import { openFind } from "../transforms/openers.ts";
import { MAX_LAYERS } from "../wire/items.ts";
import type { Revision } from "../wire/revision.ts";
import type { LayerPlan } from "./recipe.ts";

/** What compresses better than this is not worth its time and space: all of it is a small patch already. */
const WORTHWHILE_RATIO = 200;
const ALWAYS_WORTHWHILE_BYTES = 64 * MIB;
/** Without a temporary file, a file may inflate to this many times its size, or else to half the memory budget. */
const IN_MEMORY_RATIO = 8;

/** A layer, and what is found in it. */
export interface Level {
  layer: Source;
  finds: Find[];
  openings: Opening[];
  parts: Part[];
  /** Members of tar files, which need no unit. They are listed only for reports. */
  members: Part[];
}

export class Tree {
  readonly levels: Level[] = [];
  readonly layers: Layer[] = [];
  readonly plans: LayerPlan[] = [];
  /** What `#bytesLeft` comes from, in words. */
  readonly inflationLimit: string;
  /** By the name of a file or an entry: the limit that kept something in it closed, in words. */
  readonly heldBack = new Map<string, string>();
  readonly #job: Job;
  readonly #isNew: boolean;
  readonly #revision: Revision;
  /** What the next level scans. */
  #regions: Region[];
  #bytesLeft: number;
  #hasOverspent = false;
  entryCount = 0;
  deepest: Source;

  constructor(file: Source, isNew: boolean, revision: Revision, job: Job) {
    this.#revision = revision;
    this.#job = job;
    this.#isNew = isNew;
    this.deepest = file;
    this.#regions = [{ name: "", offset: 0, length: file.size }];
    const { limits, scratch, memoryBytes } = job;
    const bounds: [bytes: number, cause: string][] = [
      [limits.maxExpandedBytes, "the maxExpandedBytes limit"],
      [expansionAllowance(limits, file.size), "the maxExpansionRatio limit"],
      [ALWAYS_WORTHWHILE_BYTES + WORTHWHILE_RATIO * file.size, "the limit on what is worth inflating"],
      [scratch.canSpill ? Infinity : Math.max(memoryBytes / 2, IN_MEMORY_RATIO * file.size), "the memory limit"],
    ];
    [this.#bytesLeft, this.inflationLimit] = bounds.reduce((least, bound) => bound[0] < least[0] ? bound : least);
    this.#stopAtDepthLimit();
  }

  get isDone(): boolean {
    return this.#regions.length === 0;
  }

  /** The deepest layer and the lenders' texts, which is what controls address. */
  get oldBytes(): Source {
    return joinOldBytes(this.deepest, this.plans.flatMap((plan) => plan.lenders));
  }

  /** Starts the next level, with what may be in it. */
  async scan(listsMembers: boolean): Promise<Level> {
    const level: Level = { layer: this.deepest, finds: [], openings: [], parts: [], members: [] };
    const onMember = (member: Region) => level.members.push(new Part(member.name, member, false, member.length));
    for (const region of this.#regions.splice(0)) {
      const finds = scan(level.layer, region, this.#job.limits, listsMembers ? onMember : undefined);
      for (const find of finds) level.finds.push(find);
      await this.#job.pool.breathe();
    }
    this.levels.push(level);
    return level;
  }

  /** Has the transforms open the finds. One in `unchanged` stays closed, with all that lies in it. */
  async open(level: Level, unchanged: Set<Find>): Promise<void> {
    let end = 0;
    for (const find of level.finds.splice(0)) {
      if (find.offset < end) continue;
      if (unchanged.has(find)) {
        end = endOf(find);
        continue;
      }
      const opening = await openFind(find, this.#siteOf(find, level));
      if (!opening) continue;
      level.openings.push(opening);
      for (const part of opening.parts) level.parts.push(part);
      end = endOf(opening);
    }
  }

  /** Inflates those of the parts that are deflated, as far as the limits allow. */
  async inflate(level: Level, parts: Part[]): Promise<void> {
    const allowed: Part[] = [];
    for (const part of parts) {
      if (!part.isDeflated || part.text || part.keptBecause) continue;
      if (this.#spend(part.plainBytes)) allowed.push(part);
      else part.keptBecause = "limit";
    }
    const streams = allowed.map((part) => ({ compressed: part, plainBytes: part.plainBytes }));
    const texts = await inflateSized(level.layer, streams, { keepsParse: !this.#isNew, job: this.#job });
    for (const [index, part] of allowed.entries()) {
      part.text = texts[index];
      if (!part.text) part.keptBecause = "damaged";
    }
  }

  /** Builds the next layer, in which the changed parts that have a text are inflated. */
  descend(level: Level, lenders: Lender[]): void {
    const units = level.openings.flatMap((opening) => opening.settle() ?? []);
    for (const unit of units) this.#revision.use(unit.revision ?? 1);
    if (units.length + lenders.length > 0) this.plans.push({ units, lenders });
    if (units.length === 0) return;
    const layer = new Layer(level.layer, units, this.#job.scratch, { isNew: this.#isNew, listsBodies: true });
    this.layers.push(layer);
    this.deepest = layer;
    for (const { content, offset, length } of layer.bodies) {
      if (!content) continue;
      const range = content.range ?? { offset: 0, length };
      this.#regions.push({ name: content.name, offset: offset + range.offset, length: range.length });
    }
    this.#stopAtDepthLimit();
  }

  #stopAtDepthLimit(): void {
    if (this.levels.length < Math.min(this.#job.limits.maxDepth, MAX_LAYERS)) return;
    for (const { name, offset, length } of this.#regions.splice(0)) {
      const content = new SliceSource(this.deepest, offset, length);
      if (startsLikeContainer(content) || zlibHeaderBytes(content, 0)) this.heldBack.set(name, "the maxDepth limit");
    }
  }

  #siteOf({ name }: Find, { layer }: Level): Site {
    const allow = (isAllowed: boolean, limit: string) => {
      if (!isAllowed) this.heldBack.set(name, limit);
      return isAllowed;
    };
    return {
      layer,
      isNew: this.#isNew,
      revision: this.#revision,
      job: this.#job,
      spendBytes: (bytes) => {
        // These bytes are inflated already. Were the rest left, each of a bomb's streams would get a piece as well.
        this.#hasOverspent ||= !this.#spend(bytes);
        return allow(!this.#hasOverspent, this.inflationLimit);
      },
      spendEntries: (count) => {
        this.entryCount += count;
        return allow(this.entryCount <= this.#job.limits.maxEntries, "the maxEntries limit");
      },
    };
  }

  #spend(bytes: number): boolean {
    if (bytes > this.#bytesLeft) return false;
    this.#bytesLeft -= bytes;
    return true;
  }
}
