// Spells a layer as the items of the next one down, without copying their bodies.
import { endOf, lastAtOrBefore, type Range } from "../../../../base/bytes.ts";
import type { ParsedStream } from "../../../../deflate/inflate/parsed_stream.ts";
import type { Origin } from "../../../../deflate/prediction/hints.ts";
import { ByteWriter } from "../../../../io/byte_writer.ts";
import type { Scratch } from "../../../../io/scratch.ts";
import { JoinedSource, type Source } from "../../../../io/source.ts";
import { Tape } from "../../../../io/tape.ts";
import { Tag } from "../../wire/items.ts";
import type { UnitKind } from "../../wire/plans.ts";
import type { PlanWriter } from "./plan.ts";

/** A part of a layer that a transform opens up in the next. */
export interface Unit extends Range {
  readonly kind: UnitKind;
  /** The revision of the format that it needs, if not the first. */
  readonly revision?: number;
  /** What the applier needs, besides the kind and the offset, to find this unit in the old file. */
  writePlan(plan: PlanWriter): void;
  /** Adds the unit's items. */
  spell(layer: Layer): void;
  /** Frees what it holds for spelling, which an applier does only once. */
  release?(): void;
}

/** Marks a body that holds a file in its own right, which the next level scans. */
export interface Content {
  name: string;
  /** Where the file starts in the body, and its length, if it is not just the body. */
  range?: Range;
}

/** What a unit knows of one of its bodies. */
export interface BodyFacts {
  /** Set if the body is a stream's text. */
  text?: ParsedStream;
  content?: Content;
}

/** A body that stands for a range of the layer above, and is spelled anew. */
export interface Respelling {
  /** What its item states. Old offsets count in the old layer's `respelled`. */
  origins: Origin[];
  /** For reports: the length of the frame before the body, and the body's ranges that are code and not tables. */
  frameBytes: number;
  codeRanges: Range[];
}

/** Where bytes of the layer above went: as they stand, or as the text of the stream that starts there. */
export interface Body extends Range, BodyFacts {
  /** In the layer above. */
  parentOffset: number;
  respelling?: Respelling;
}

export class Layer extends JoinedSource {
  readonly parent: Source;
  /** An old layer only has to resemble the new one. A new one has to fold back exactly. */
  readonly isNew: boolean;
  /** In order. The applier has no use for them, and does without. */
  readonly bodies: Body[] = [];
  /** The ranges of the parent whose bodies are spelled anew, end to end. */
  readonly respelled: JoinedSource = new JoinedSource();
  /** The frame of the next item. */
  readonly frame: ByteWriter = new ByteWriter();
  /** How far the items so far account for the parent. */
  parentEnd = 0;
  readonly #frames: Tape;
  readonly #head = new ByteWriter();
  readonly #listsBodies: boolean;

  /** `units` ascend and do not overlap. */
  constructor(parent: Source, units: Unit[], scratch: Scratch, role: { isNew: boolean; listsBodies: boolean }) {
    super();
    this.parent = parent;
    this.isNew = role.isNew;
    this.#frames = new Tape(scratch);
    this.#listsBodies = role.listsBodies;
    for (const unit of units) {
      this.addRawUpTo(unit.offset);
      unit.spell(this);
      this.parentEnd = endOf(unit);
    }
    this.addRawUpTo(parent.size);
  }

  addRawUpTo(end: number): void {
    const range = { offset: this.parentEnd, length: end - this.parentEnd };
    if (range.length === 0) return;
    this.frame.varint(range.length);
    this.addFrame(Tag.Raw);
    this.addBody(range);
    this.parentEnd = end;
  }

  /** Starts an item with what `frame` holds, and empties that. */
  addFrame(tag: Tag): void {
    const start = this.#frames.size;
    this.#frames.write(this.#head.u8(tag).varint(this.frame.length).view());
    this.#frames.write(this.frame.view());
    this.append(this.#frames, start);
    this.#head.length = this.frame.length = 0;
  }

  /** Adds a range of the parent, or the text of the stream that lies there. */
  addBody(range: Range, { text, content }: BodyFacts = {}): void {
    const length = text?.size ?? range.length;
    if (this.#listsBodies) this.bodies.push({ parentOffset: range.offset, offset: this.size, length, text, content });
    if (text) this.append(text);
    else this.append(this.parent, range.offset, length);
  }

  /** Adds `body` in place of a range of the parent, whose bytes are not in it. */
  addRespelled(range: Range, body: Source, respelling: Respelling): void {
    if (this.#listsBodies) {
      this.bodies.push({ parentOffset: range.offset, offset: this.size, length: body.size, respelling });
    }
    this.respelled.append(this.parent, range.offset, range.length);
    this.append(body);
  }

  /** Where a range of the parent went. A body that is not the parent's bytes counts as a whole. */
  rangeBelow(range: Range): Range {
    const offset = this.#positionBelow(range.offset, false);
    return { offset, length: Math.max(0, this.#positionBelow(endOf(range), true) - offset) };
  }

  #positionBelow(position: number, isEnd: boolean): number {
    const { bodies } = this;
    const index = lastAtOrBefore(bodies.length, position - Number(isEnd), (at) => bodies[at].parentOffset);
    const body = bodies[Math.max(0, index)];
    const inside = Math.max(0, position - body.parentOffset);
    if (body.respelling && inside === 0) return body.offset - body.respelling.frameBytes;
    return body.offset + ((body.text || body.respelling) && inside > 0 ? body.length : Math.min(inside, body.length));
  }
}
