import { ascii } from "../../../lib/base/bytes.ts";
import { ByteWriter } from "../../../lib/io/byte_writer.ts";

/** Writes a file whose bytes are loaded at `base` plus their offsets. Labels may be used before they are placed. */
export class Assembler extends ByteWriter {
  constructor(readonly base: number, readonly labels: Map<string, number>) {
    super();
  }

  /** Runs `write` twice, so nothing's width may depend on a later label. */
  static assemble(base: number, write: (out: Assembler) => void): Assembler {
    const draft = new Assembler(base, new Map());
    write(draft);
    const final = new Assembler(base, draft.labels);
    write(final);
    return final;
  }

  get here(): number {
    return this.base + this.length;
  }

  place(label: string): void {
    this.labels.set(label, this.length);
  }

  offsetOf(label: string): number {
    return this.labels.get(label) ?? 0;
  }

  addressOf(label: string): number {
    return this.base + this.offsetOf(label);
  }

  sizeOf(name: string): number {
    return this.offsetOf(`${name} end`) - this.offsetOf(name);
  }

  section(name: string, write: () => void): void {
    this.align(8);
    this.place(name);
    write();
    this.place(`${name} end`);
  }

  align(unit: number): void {
    this.zeros(-this.length & (unit - 1));
  }

  zeros(count: number): this {
    return this.bytes(new Uint8Array(count));
  }

  words(...values: number[]): this {
    for (const value of values) this.u32(value >>> 0);
    return this;
  }

  longs(...values: number[]): this {
    for (const value of values) this.u64(value);
    return this;
  }

  name(text: string, fieldBytes: number): this {
    return this.bytes(ascii(text)).zeros(fieldBytes - text.length);
  }
}
