// Moving files out of a storage, hashed on the way.
import { toHex } from "../base/bytes.ts";
import { corrupt, DeltapuffError, truncated } from "../base/errors.ts";
import { Sha256 } from "../io/checksums.ts";
import { ioError } from "../io/files.ts";
import { type Input, Inputs } from "../io/input.ts";
import type { Sink } from "../io/sink.ts";
import type { Fingerprint, StoredFile } from "./manifest.ts";
import type { ReleaseStorage } from "./storage.ts";

export type StorageReader = Pick<ReleaseStorage, "read">;

/** A storage of the caller's own may fail in any way. */
export async function callStorage<T>(action: string, name: string, call: () => Promise<T>, signal?: AbortSignal) {
  signal?.throwIfAborted();
  try {
    return await call();
  } catch (error) {
    signal?.throwIfAborted();
    throw ioError(action, name, error);
  }
}

export function openStored(storage: StorageReader, name: string, signal?: AbortSignal) {
  return callStorage("read", name, () => storage.read(name, signal), signal);
}

export async function requireStored(storage: StorageReader, name: string, signal?: AbortSignal) {
  const stream = await openStored(storage, name, signal);
  if (!stream) throw new DeltapuffError("not-found", `the storage has no ${name}`);
  return stream;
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
export function checkAgainst(expected: StoredFile, onBytes: (count: number) => void) {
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
