// Moving files out of a storage, hashed on the way.
import { toHex } from "../base/bytes.ts";
import { corrupt, DeltapuffError, truncated } from "../base/errors.ts";
import { Sha256 } from "../io/checksums.ts";
import { ioError } from "../io/files.ts";
import { type Input, Inputs } from "../io/input.ts";
import type { Sink } from "../io/sink.ts";
import type { Fingerprint, StoredFile } from "./manifest.ts";
import type { ReleaseStorage } from "./storage.ts";
import { unlessAborted } from "./timer.ts";
import { type OpenedFile, traitsOf } from "./traits.ts";

export type StorageReader = Pick<ReleaseStorage, "read">;

/** A storage of the caller's own may fail in any way, and may not heed the signal. */
export async function callStorage<T>(
  action: string,
  name: string,
  call: () => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  signal?.throwIfAborted();
  try {
    return await unlessAborted(Promise.resolve(call()), signal);
  } catch (error) {
    signal?.throwIfAborted();
    throw ioError(action, name, error);
  }
}

/** `wanted` has a size if the manifest states one. */
export function openStored(
  storage: StorageReader,
  wanted: { name: string; size?: number },
  signal?: AbortSignal,
): Promise<OpenedFile | undefined> {
  const download = traitsOf(storage)?.download;
  async function open(): Promise<OpenedFile | undefined> {
    if (download) return download(wanted.name, wanted.size, signal);
    const body = await storage.read(wanted.name, signal);
    // Nobody may be waiting for it any longer.
    if (signal?.aborted) discard(body);
    signal?.throwIfAborted();
    return body ? { body } : undefined;
  }
  return callStorage("read", wanted.name, open, signal);
}

export function notFound(storage: StorageReader, name: string): DeltapuffError {
  const place = traitsOf(storage)?.locate(name);
  return new DeltapuffError("not-found", `the storage has no ${name}${place ? `: looked for ${place}` : ""}`);
}

export async function requireStored(
  storage: StorageReader,
  wanted: { name: string; size?: number },
  signal?: AbortSignal,
): Promise<OpenedFile> {
  const opened = await openStored(storage, wanted, signal);
  if (!opened) throw notFound(storage, wanted.name);
  return opened;
}

/** Does not wait: a stalled download would never answer. */
export function discard(body: ReadableStream<Uint8Array> | null | undefined): void {
  body?.cancel().catch(() => {});
}

/** Reads a stored file to its end, into `sink` if there is one. */
export async function describeStored(
  name: string,
  { body, etag }: OpenedFile,
  signal?: AbortSignal,
  sink?: Sink,
): Promise<StoredFile> {
  return { name, ...await fingerprintOf(body, signal, sink), ...etag === undefined ? {} : { etag } };
}

/** What lies under a name now. It is not downloaded if it has the ETag of one of the `records`. */
export async function identify(
  storage: StorageReader,
  name: string,
  records: readonly StoredFile[],
  signal?: AbortSignal,
): Promise<StoredFile | undefined> {
  const opened = await openStored(storage, records.at(-1) ?? { name }, signal);
  if (!opened) return undefined;
  const same = records.find(({ etag }) => etag !== undefined && etag === opened.etag);
  if (!same) return describeStored(name, opened, signal);
  discard(opened.body);
  return { name, size: same.size, sha256: same.sha256, etag: same.etag };
}

/** Reads an input to its end, into `sink` if there is one. */
export async function fingerprintOf(input: Input, signal?: AbortSignal, sink?: Sink): Promise<Fingerprint> {
  using inputs = new Inputs(signal);
  const reader = inputs.reader(input, "the file");
  const hash = new Sha256();
  for await (const chunk of reader.rest()) {
    hash.update(chunk);
    await sink?.write(chunk);
  }
  return { size: reader.offset, sha256: toHex(hash.digest()) };
}

/** Passes a file through, and fails instead of ending unless it is the expected one. It stops one that is too long. */
export function checkAgainst(
  expected: StoredFile,
  onBytes: (count: number) => void,
): TransformStream<Uint8Array, Uint8Array> {
  const hash = new Sha256();
  let size = 0;
  return new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      onBytes(chunk.length);
      size += chunk.length;
      if (size > expected.size) throw corrupt(`${expected.name} is longer than the manifest says`);
      hash.update(chunk);
      controller.enqueue(chunk);
    },
    flush() {
      if (size < expected.size) throw truncated(expected.name);
      const actual = toHex(hash.digest());
      if (actual === expected.sha256) return;
      throw corrupt(`the SHA-256 of ${expected.name} is ${actual}, but the manifest says ${expected.sha256}`);
    },
  });
}
