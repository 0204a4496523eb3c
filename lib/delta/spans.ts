// When the old bytes do not fit in memory: which of them each stretch of the new bytes should be matched against.
import type { Range } from "../base/bytes.ts";
import { KIB } from "../base/limits.ts";
import { JoinedSource, type Source } from "../io/source.ts";
import type { Job } from "../pool/job.ts";
import { LANDMARK_SCAN_BYTES, landmarksOf } from "./landmarks.ts";

const PAGE_BYTES = 64 * KIB;
const MIN_SPACING_BITS = 9;
/** The table has room for four times as many, in 32 MiB. */
const MAX_LANDMARKS = 2 ** 20;
const AMBIGUOUS = 2 ** 31;
const MAX_PROBES = 16;

export interface Span {
  newRange: Range;
  /** Ranges of the old bytes, no more than the capacity together. */
  oldBytes: JoinedSource;
}

export async function* planSpans(oldBytes: Source, newBytes: Source, capacity: number, job: Job): AsyncGenerator<Span> {
  if (oldBytes.size <= capacity) {
    yield { newRange: { offset: 0, length: newBytes.size }, oldBytes: new JoinedSource().append(oldBytes) };
    return;
  }
  const spacingBits = Math.max(MIN_SPACING_BITS, Math.ceil(Math.log2(oldBytes.size / MAX_LANDMARKS)));
  const table = new LandmarkTable(oldBytes.size / 2 ** spacingBits);
  for await (const { offset, landmarks } of landmarksOf(oldBytes, spacingBits, job)) {
    for (let at = 0; at < landmarks.length; at += 2) table.add(landmarks[at + 1], pageOf(offset + landmarks[at]));
    job.progress("index", offset, oldBytes.size);
  }

  const maxPages = Math.floor(capacity / PAGE_BYTES);
  let pages = new Set<number>();
  let start = 0;
  for await (const { offset, landmarks } of landmarksOf(newBytes, spacingBits, job)) {
    const wanted = [...table.pagesFor(offset, landmarks)].slice(0, maxPages);
    if (pages.size + wanted.filter((page) => !pages.has(page)).length > maxPages) {
      yield { newRange: { offset: start, length: offset - start }, oldBytes: joinPages(oldBytes, pages) };
      pages = new Set();
      start = offset;
    }
    for (const page of wanted) pages.add(page);
  }
  yield { newRange: { offset: start, length: newBytes.size - start }, oldBytes: joinPages(oldBytes, pages) };
}

function pageOf(offset: number): number {
  return Math.floor(offset / PAGE_BYTES);
}

function joinPages(oldBytes: Source, pages: Set<number>): JoinedSource {
  const joined = new JoinedSource();
  for (const page of Float64Array.from(pages).sort()) {
    const offset = page * PAGE_BYTES;
    if (offset >= 0 && offset < oldBytes.size) {
      joined.append(oldBytes, offset, Math.min(PAGE_BYTES, oldBytes.size - offset));
    }
  }
  return joined;
}

/** From a landmark's hash to the first old page that has it. */
class LandmarkTable {
  readonly #hashes: Uint32Array;
  /** The page plus one, and plus AMBIGUOUS if other pages have the landmark too. 0 is an empty slot. */
  readonly #pages: Uint32Array;
  /** The old page minus the new page, at the last landmark that left no doubt. */
  #drift = 0;

  constructor(expectedCount: number) {
    const size = 4 * 2 ** Math.ceil(Math.log2(expectedCount + 1));
    this.#hashes = new Uint32Array(size);
    this.#pages = new Uint32Array(size);
  }

  add(hash: number, page: number): void {
    const slot = this.#slotOf(hash);
    const known = this.#pages[slot];
    if (known === 0 || this.#hashes[slot] !== hash) this.#pages[slot] = page + 1;
    else if (known !== page + 1) this.#pages[slot] |= AMBIGUOUS;
    this.#hashes[slot] = hash;
  }

  /** The old pages that have a stretch's landmarks, and for bytes without a known one, those at the current drift. */
  pagesFor(offset: number, landmarks: Uint32Array): Set<number> {
    const pages = new Set<number>();
    const addAround = (page: number) => pages.add(page - 1).add(page).add(page + 1);
    let nextNewPage = pageOf(offset);
    for (let at = 0; at < landmarks.length; at += 2) {
      const slot = this.#slotOf(landmarks[at + 1]);
      const known = this.#pages[slot];
      const newPage = pageOf(offset + landmarks[at]);
      for (; nextNewPage <= newPage; nextNewPage++) addAround(nextNewPage + this.#drift);
      if (known === 0 || this.#hashes[slot] !== landmarks[at + 1]) continue;
      const page = known % AMBIGUOUS - 1;
      if (!pages.has(page)) addAround(page);
      if (known < AMBIGUOUS) this.#drift = page - newPage;
    }
    for (; nextNewPage <= pageOf(offset + LANDMARK_SCAN_BYTES); nextNewPage++) addAround(nextNewPage + this.#drift);
    return pages;
  }

  /** The hash's slot, an empty one, or after too many probes any other. */
  #slotOf(hash: number): number {
    const mask = this.#hashes.length - 1;
    let slot = hash & mask;
    for (let probes = 0; probes < MAX_PROBES && this.#pages[slot] !== 0 && this.#hashes[slot] !== hash; probes++) {
      slot = (slot + 1) & mask;
    }
    return slot;
  }
}
