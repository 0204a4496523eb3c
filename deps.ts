// The run-time dependencies. Specifiers are in full because a module imported by URL gets no import map, and each
// loads on first use because most runs need neither.

/** The part of protobufjs's reader that we use. It throws on malformed input. */
export interface ProtobufReader {
  pos: number;
  uint32(): number;
  /** Two signed 32-bit halves, or a number where the `long` package is missing. */
  uint64(): { low: number; high: number } | number;
  skipType(wireType: number): void;
}

export interface ProtobufWriter {
  uint32(value: number): ProtobufWriter;
  uint64(value: number): ProtobufWriter;
  fork(): ProtobufWriter;
  ldelim(): ProtobufWriter;
  finish(): Uint8Array;
}

export interface Protobuf {
  Reader: new (bytes: Uint8Array) => ProtobufReader;
  Writer: new () => ProtobufWriter;
}

export async function loadProtobuf(): Promise<Protobuf> {
  return (await import("npm:protobufjs@8.8.1/minimal.js")).default;
}

/** Gives the next `count` bits, highest first. Null skips to a byte boundary. */
export type Bzip2Bits = (count: number | null) => number;

/** The decoder below the package's stream wrapper, which would gather each block in an array of numbers. */
export interface Bzip2 {
  /** Gives the block size in units of 100,000 bytes. */
  header(bits: Bzip2Bits): number;
  /** Decodes one block and gives the stream's CRC so far, or null at the stream's end. */
  decompress(bits: Bzip2Bits, emit: (byte: number) => void, work: Int32Array, size: number, crc: number): number | null;
}

export async function loadBzip2(): Promise<Bzip2> {
  return (await import("npm:@openpgp/unbzip2-stream@2.0.0/lib/bzip2.js")).default as Bzip2;
}
