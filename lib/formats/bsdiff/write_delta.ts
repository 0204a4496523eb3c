import { GIB } from "../../base/limits.ts";
import { subtractBytes } from "../../delta/difference.ts";
import type { Match } from "../../delta/match.ts";
import { ByteWriter } from "../../io/byte_writer.ts";
import type { Sink } from "../../io/sink.ts";
import type { Source } from "../../io/source.ts";
import { MAGICS } from "../common/format.ts";
import { CombiningBuffer } from "./combining_buffer.ts";
import { CONTROL_BYTES, type Sections, writeNumber } from "./control.ts";
import { interleaved } from "./endsley.ts";

/** What `findMatches` yields. */
export type MatchBatches = AsyncIterable<Match[]> | Iterable<Match[]>;

interface Control {
  add: number;
  copy: number;
  seek: number;
}

/** Some appliers hold a control's lengths in 32-bit integers. */
const MAX_RUN_BYTES = GIB;

/** Spells the matches as controls, differences and extras. The old cursor never leaves `0..oldFile.size`. */
export async function writeDelta(
  oldFile: Source,
  newFile: Source,
  matches: MatchBatches,
  sinks: Sections<Sink>,
): Promise<void> {
  const buffers = new Map<Sink, CombiningBuffer>();
  const [controls, differences, extras] = [sinks.controls, sinks.differences, sinks.extras].map((sink) => {
    if (!buffers.has(sink)) buffers.set(sink, new CombiningBuffer(sink, subtractBytes, newFile.size));
    return buffers.get(sink)!;
  });
  const spelling = new ByteWriter(CONTROL_BYTES);
  let offset = 0;
  let oldOffset = 0;
  for await (const batch of controlsOf(matches, newFile.size)) {
    for (const { add, copy, seek } of batch) {
      spelling.length = 0;
      for (const value of [add, copy, seek]) writeNumber(spelling, value);
      if (controls.room < CONTROL_BYTES) await controls.flush();
      controls.reserve(CONTROL_BYTES).set(spelling.view());
      const addEnd = offset + add;
      const end = addEnd + copy;
      for (; offset < end;) {
        const isAdded = offset < addEnd;
        const buffer = isAdded ? differences : extras;
        if (buffer.room === 0) await buffer.flush();
        const length = Math.min(buffer.room, (isAdded ? addEnd : end) - offset);
        newFile.readInto(buffer.reserve(length), offset);
        offset += length;
        if (!isAdded) continue;
        buffer.combineWith(oldFile, oldOffset, length);
        oldOffset += length;
      }
      oldOffset += seek;
    }
  }
  for (const buffer of buffers.values()) await buffer.flush();
}

/** A control holds a match, the literals after it and the seek to the next match, so each waits for that next one. */
async function* controlsOf(matches: MatchBatches, newBytes: number): AsyncGenerator<Control[]> {
  let previous: Match = { offset: 0, oldOffset: 0, length: 0 };
  const closePrevious = (controls: Control[], nextOffset: number, nextOldOffset: number): Control[] => {
    let add = previous.length;
    let copy = nextOffset - previous.offset - add;
    const seek = nextOldOffset - previous.oldOffset - add;
    for (; add > MAX_RUN_BYTES; add -= MAX_RUN_BYTES) controls.push({ add: MAX_RUN_BYTES, copy: 0, seek: 0 });
    for (; copy > MAX_RUN_BYTES; copy -= MAX_RUN_BYTES, add = 0) controls.push({ add, copy: MAX_RUN_BYTES, seek: 0 });
    if (add > 0 || copy > 0 || seek !== 0) controls.push({ add, copy, seek });
    return controls;
  };
  for await (const batch of matches) {
    const controls: Control[] = [];
    for (const match of batch) {
      if (match.length === 0) continue;
      closePrevious(controls, match.offset, match.oldOffset);
      previous = match;
    }
    yield controls;
  }
  yield closePrevious([], newBytes, previous.oldOffset + previous.length);
}

/** Writes a whole ENDSLEY/BSDIFF43 delta, header included, as the matches arrive. */
export async function writeEndsley(oldFile: Source, newFile: Source, matches: MatchBatches, sink: Sink): Promise<void> {
  await sink.write(writeNumber(new ByteWriter().bytes(MAGICS.endsley), newFile.size).view());
  await writeDelta(oldFile, newFile, matches, interleaved(sink));
}
