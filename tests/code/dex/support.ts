// Dex files for tests, and other layouts of them than smali's.
import { createHash } from "node:crypto";
import { deflateSync } from "node:zlib";
import { concat, NO_BYTES, viewOf } from "../../../lib/base/bytes.ts";
import { closeDex, type CloseRequest } from "../../../lib/code/dex/close.ts";
import { type DexFile, LISTED_SECTION_BYTES, readLayout } from "../../../lib/code/dex/layout.ts";
import { DexOpener } from "../../../lib/code/dex/open.ts";
import { MemorySource, read } from "../../../lib/io/source.ts";
import { Kind, KIND_COUNT } from "../../../lib/kernels/wire/dex.ts";
import { ROOT } from "../../support/environment.ts";

/** Two builds of an app by smali. The later has more classes, and edited ones. */
export const [OLD_DEX, NEW_DEX]: Uint8Array[] = ["old", "new"].map((name) =>
  Deno.readFileSync(`${ROOT}tests/fixtures/native/dex/${name}`)
);

export function dexFile(dex: Uint8Array): DexFile {
  const bytes = new MemorySource(dex);
  return { bytes, layout: readLayout(bytes) };
}

/** The opened form in which every item is fresh. */
export function openFresh(dex: Uint8Array): Uint8Array {
  const file = dexFile(dex);
  using opener = new DexOpener([]);
  const labels = Array.from(
    { length: KIND_COUNT },
    (_, kind) => new Uint32Array(file.layout.sectionOf(kind)?.count ?? 0),
  );
  return concat(Array.from(opener.open(file, { labels }), ({ bytes }) => bytes.slice()));
}

export async function close(opened: Uint8Array, request: Partial<CloseRequest> = {}): Promise<Uint8Array> {
  let offset = 0;
  const closed = await closeDex({
    openedBytes: opened.length,
    offset: 0,
    labelLimit: 0,
    moves: NO_BYTES,
    readInto(target) {
      target.set(opened.subarray(offset, offset + target.length));
      offset += target.length;
      return Promise.resolve();
    },
    checkSize() {},
    keep: (bytes) => new MemorySource(bytes.slice()),
    ...request,
  });
  return read(closed, 0, closed.size);
}

/** A copy with the sums that node:crypto and node:zlib give. */
export function resigned(dex: Uint8Array): Uint8Array {
  const signed = dex.slice();
  signed.set(createHash("sha1").update(signed.subarray(32)).digest(), 12);
  // A zlib stream ends with its text's Adler-32, highest byte first.
  signed.set(deflateSync(signed.subarray(12)).subarray(-4).reverse(), 8);
  return signed;
}

/** With each two annotations in the other order, as between releases of d8. */
export function withAnnotationsSwapped(dex: Uint8Array): Promise<Uint8Array> {
  const { count } = dexFile(dex).layout.sectionOf(Kind.Annotation)!;
  return close(openFresh(dex), { moves: new Uint8Array(count).map((_, at) => Number(at % 2 === 0 && at + 1 < count)) });
}

/** With the data before the code in reverse, so that offsets point forward, as they do in the files of dx and d8. */
export function withSectionsReversed(dex: Uint8Array): Promise<Uint8Array> {
  const { sections } = dexFile(dex).layout;
  const first = sections.findIndex(({ kind }) => kind === Kind.StringData);
  const code = sections.findIndex(({ kind }) => kind === Kind.Code);
  // A section that starts unaligned stays behind the one before it.
  const groups: number[][] = [];
  for (let index = first; index < code; index++) {
    if (sections[index].offset % 4 === 0) groups.push([]);
    groups.at(-1)!.push(index);
  }
  const opened = openFresh(dex);
  const entryAt = (index: number) => 1 + LISTED_SECTION_BYTES * index;
  const entries = groups.reverse().flat().map((index) => opened.slice(entryAt(index), entryAt(index + 1)));
  opened.set(concat(entries), entryAt(first));
  return close(opened);
}

/** With the data of the first two strings in the other order, as in a layout for start-up. */
export function withStringsSwapped(dex: Uint8Array): Uint8Array {
  const swapped = dex.slice();
  const ids = dexFile(dex).layout.sectionOf(Kind.String)!.offset;
  const [first, second, end] = [0, 4, 8].map((at) => viewOf(dex).getUint32(ids + at, true));
  swapped.set(concat([dex.subarray(second, end), dex.subarray(first, second)]), first);
  viewOf(swapped).setUint32(ids, first + end - second, true);
  viewOf(swapped).setUint32(ids + 4, first, true);
  return resigned(swapped);
}
