// One file, opened a level at a time.
import { endOf, type Range } from "../../../base/bytes.ts";
import { Part } from "../../../containers/part.ts";
import { type Find, type Region, scan, startsLikeContainer } from "../../../containers/scan.ts";
import { inflateLarge, inflateSized, isSmall, type PieceSize } from "../../../deflate/inflate/parsed_stream.ts";
import { zlibHeaderBytes } from "../../../deflate/wrappers/zlib.ts";
import { SliceSource, type Source } from "../../../io/source.ts";
import type { Job } from "../../../pool/job.ts";
import { Layer, type Unit } from "../transforms/common/layer.ts";
import { joinOldBytes, type Lender } from "../transforms/common/old_bytes.ts";
import type { Opening, Site } from "../transforms/common/opener.ts";
import { openFind } from "../transforms/openers.ts";
import { MAX_LAYERS } from "../wire/items.ts";
import type { Revision } from "../wire/revision.ts";
import { Allowance } from "./allowance.ts";
import type { LayerPlan } from "./recipe.ts";

/** A layer, and what is found in it. */
export interface Level {
  layer: Source;
  finds: Find[];
  openings: Opening[];
  /** The finds that are unchanged. */
  closed: Region[];
  parts: Part[];
  /** Members of tar files, which need no unit. They are listed only for reports. */
  members: Part[];
}

/** Both files, opened. */
export interface Expansion {
  old: Tree;
  fresh: Tree;
  revision: Revision;
}

export class Tree {
  readonly levels: Level[] = [];
  readonly layers: Layer[] = [];
  readonly plans: LayerPlan[] = [];
  /** Rounds of lenders that lie in the texts of other lenders. */
  readonly deepLenders: Lender[][] = [];
  readonly allowance: Allowance;
  /** By the name of a file or an entry: the limit that kept something in it closed, in words. */
  readonly heldBack = new Map<string, string>();
  readonly #job: Job;
  readonly #isNew: boolean;
  readonly #revision: Revision;
  /** What the next level scans. */
  #regions: Region[];
  #hasOverspent = false;
  entryCount = 0;
  deepest: Source;

  constructor(file: Source, isNew: boolean, revision: Revision, job: Job) {
    this.#revision = revision;
    this.#job = job;
    this.#isNew = isNew;
    this.deepest = file;
    this.#regions = [{ name: "", offset: 0, length: file.size }];
    this.allowance = new Allowance(file.size, job);
    this.#stopAtDepthLimit();
  }

  get isDone(): boolean {
    return this.#regions.length === 0;
  }

  get mayGoDeeper(): boolean {
    return this.plans.length < Math.min(this.#job.limits.maxDepth, MAX_LAYERS);
  }

  /** The deepest layer and the lenders' texts, which is what controls address. */
  get oldBytes(): Source {
    return joinOldBytes(this.deepest, this.lenders);
  }

  get lenders(): Lender[] {
    return [...this.plans.flatMap((plan) => plan.lenders), ...this.deepLenders.flat()];
  }

  /** Starts the next level, with what may be in it. */
  async scan(listsMembers: boolean): Promise<Level> {
    const level: Level = { layer: this.deepest, finds: [], openings: [], closed: [], parts: [], members: [] };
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
        level.closed.push({ name: find.name, offset: find.offset, length: find.length });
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
    const { allowance } = this;
    const options = { keepsParse: !this.#isNew, job: this.#job };
    const sized = (part: Part) => ({ compressed: part, plainBytes: part.plainBytes, isDeflate64: part.isDeflate64 });
    const allowed: Part[] = [];
    for (const part of parts) {
      // An unchanged part is inflated to be a lender, and a plan has no lenders of Deflate64.
      const canInflate = part.isDeflated || (part.isDeflate64 && !part.twin);
      if (!canInflate || part.text || part.keptBecause) continue;
      if (allowance.spend({ bytes: part.plainBytes, heldBytes: part.plainBytes })) {
        allowed.push(part);
        continue;
      }
      // What is too large for memory as a whole may be mostly runs.
      const mayBeSparse = part.plainBytes <= allowance.bytesLeft && !isSmall(sized(part)) && !this.#hasOverspent;
      if (mayBeSparse) {
        part.text = await inflateLarge(level.layer, sized(part), options, (size) => this.#spendInflated(size));
      }
      if (part.text) continue;
      part.keptBecause = "limit";
      this.heldBack.set(part.name, allowance.refusal);
    }
    const texts = await inflateSized(level.layer, allowed.map(sized), options);
    for (const [index, part] of allowed.entries()) {
      part.text = texts[index];
      if (!part.text) part.keptBecause = "damaged";
    }
  }

  /** Where a range of a level's layer went in the deepest one. */
  inDeepest(depth: number, { offset, length }: Range): Range {
    return this.layers.slice(depth).reduce((range, layer) => layer.rangeBelow(range), { offset, length });
  }

  /** Builds the next layer, in which the changed parts that have a text are inflated. */
  descend(level: Level, lenders: Lender[]): void {
    this.addLayer(level.openings.flatMap((opening) => opening.settle() ?? []), lenders);
  }

  /** `units` lie in the deepest layer. */
  addLayer(units: Unit[], lenders: Lender[] = []): void {
    for (const unit of units) this.#revision.use(unit.revision ?? 1);
    if (units.length + lenders.length > 0) this.plans.push({ units, lenders });
    if (units.length === 0) return;
    const layer = new Layer(this.deepest, units, this.#job.scratch, { isNew: this.#isNew, listsBodies: true });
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

  /** For bytes that are inflated already. After a refusal there are no more, or each stream of a bomb would get a piece. */
  #spendInflated(size: PieceSize): boolean {
    this.#hasOverspent ||= !this.allowance.spend(size);
    return !this.#hasOverspent;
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
      spendBytes: (size) => allow(this.#spendInflated(size), this.allowance.refusal),
      spendEntries: (count) => {
        this.entryCount += count;
        return allow(this.entryCount <= this.#job.limits.maxEntries, "the maxEntries limit");
      },
    };
  }
}
