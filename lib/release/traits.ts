// What the built-in storages can do beyond `ReleaseStorage`. It is kept apart so that the public contract stays small.

export interface OpenedFile {
  body: ReadableStream<Uint8Array>;
  /** A strong ETag, which changes whenever the content does. */
  etag?: string;
}

export interface StorageTraits {
  /** Where a file is, for a message. It holds no secret. */
  locate(name: string): string;
  /** Set for a storage in a folder. */
  folder?: string;
  /** Set for a storage on a server. `expectedBytes` is the size that the manifest states. */
  download?(name: string, expectedBytes: number | undefined, signal?: AbortSignal): Promise<OpenedFile | undefined>;
}

const TRAITS = new WeakMap<object, { traits: StorageTraits; read: unknown }>();

export function withTraits<Storage extends { read: unknown }>(storage: Storage, traits: StorageTraits): Storage {
  TRAITS.set(storage, { traits, read: storage.read });
  return storage;
}

export function traitsOf(storage: { read: unknown }): StorageTraits | undefined {
  const known = TRAITS.get(storage);
  // A program that has replaced `read`, to log or to cache, must not be bypassed.
  return known && known.read !== storage.read ? { ...known.traits, download: undefined } : known?.traits;
}
