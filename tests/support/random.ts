/** A small seeded generator (mulberry32), so that every failure can be replayed. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  /** From 0 up to but not including `bound`. */
  below(bound: number): number {
    let mixed = this.#state = (this.#state + 0x6d2b79f5) | 0;
    mixed = Math.imul(mixed ^ (mixed >>> 15), mixed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return Math.floor(((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32 * bound);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  bytes(length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    for (let at = 0; at < length; at++) bytes[at] = this.below(256);
    return bytes;
  }

  /** Words from a skewed vocabulary, which compress about as source code does. */
  text(length: number): Uint8Array {
    const word = () => Array.from({ length: 2 + this.below(9) }, () => 97 + this.below(this.below(26) + 1));
    const words = Array.from({ length: 400 }, word);
    const text = new Uint8Array(length + 16);
    for (let at = 0; at < length;) {
      for (const letter of words[this.below(this.below(words.length) + 1)]) text[at++] = letter;
      text[at++] = this.below(8) === 0 ? 10 : 32;
    }
    return text.slice(0, length);
  }

  /** A copy with `count` small insertions, deletions and replacements. */
  edit(bytes: Uint8Array, count: number): Uint8Array {
    for (; count > 0; count--) {
      const at = this.below(bytes.length + 1);
      const inserted = this.bytes(this.below(12)).map((byte) => 97 + byte % 26);
      const rest = bytes.subarray(at + this.below(12));
      const edited = new Uint8Array(at + inserted.length + rest.length);
      edited.set(bytes.subarray(0, at));
      edited.set(inserted, at);
      edited.set(rest, at + inserted.length);
      bytes = edited;
    }
    return bytes;
  }
}
