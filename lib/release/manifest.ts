// The manifest, as docs/publishing.md specifies it. It comes from a server, so nothing in it is trusted.
import { ascii } from "../base/bytes.ts";
import { corrupt, unsupported } from "../base/errors.ts";
import { checkLimit, type Limits, MIB } from "../base/limits.ts";
import { Inputs } from "../io/input.ts";
import { MemorySink } from "../io/sink.ts";
import { isSafeName } from "./storage.ts";

export const MANIFEST_NAME = "manifest.json";
const MANIFEST_VERSION = 1;
/** Room for some ten thousand patches. */
const MAX_MANIFEST_BYTES = 4 * MIB;

export interface Fingerprint {
  size: number;
  /** In lower-case hex. */
  sha256: string;
}

export interface StoredFile extends Fingerprint {
  name: string;
}

export interface Patch extends StoredFile {
  from: StoredFile;
}

/** A patch that was made, and saved too little to keep. */
export interface DroppedPatch {
  from: StoredFile;
  size: number;
}

export interface Manifest {
  newest: StoredFile;
  patches: Patch[];
  dropped: DroppedPatch[];
  /** The releases that still lack a patch, in the order in which the next run takes them. */
  pending: string[];
}

/** Every file that a manifest speaks of, and itself. */
export function namesIn({ newest, patches, dropped, pending }: Manifest): string[] {
  const files = [newest, ...patches, ...[...patches, ...dropped].map(({ from }) => from)];
  return [MANIFEST_NAME, ...files.map(({ name }) => name), ...pending];
}

export function encodeManifest({ newest, patches, dropped, pending }: Manifest): Uint8Array {
  const file = ({ name, size, sha256 }: StoredFile) => ({ name, size, sha256 });
  const json = {
    manifestVersion: MANIFEST_VERSION,
    newest: file(newest),
    patches: patches.map((patch) => ({ ...file(patch), from: file(patch.from) })),
    dropped: dropped.map(({ size, from }) => ({ size, from: file(from) })),
    pending,
  };
  return ascii(`${JSON.stringify(json, null, 2)}\n`);
}

export async function readManifest(
  stream: ReadableStream<Uint8Array>,
  limits: Limits,
  signal?: AbortSignal,
): Promise<Manifest> {
  using inputs = new Inputs(signal);
  const reader = inputs.reader(stream, MANIFEST_NAME);
  const sink = new MemorySink();
  for await (const chunk of reader.rest()) {
    if (reader.offset > MAX_MANIFEST_BYTES) throw corrupt(`${MANIFEST_NAME} is over 4 MiB, so it is not a manifest`);
    checkLimit(limits, "maxHeaderBytes", reader.offset, `the size of ${MANIFEST_NAME}`);
    await sink.write(chunk);
  }
  return parseManifest(sink.bytes());
}

/** Ignores the fields that it does not know, so that later releases can add some without a new version. */
export function parseManifest(bytes: Uint8Array): Manifest {
  const root = new Field(parseJson(bytes), "");
  const version = root.member("manifestVersion").count();
  if (version > MANIFEST_VERSION) {
    throw unsupported(`${MANIFEST_NAME} is version ${version} and needs a newer deltapuff`);
  }
  if (version !== MANIFEST_VERSION) throw corrupt(`${MANIFEST_NAME}: there is no version ${version}`);
  return {
    newest: root.member("newest").file(),
    patches: root.member("patches").items().map((item) => ({ ...item.file(), from: item.member("from").file() })),
    dropped: root.member("dropped").items().map((item) => ({
      size: item.member("size").count(),
      from: item.member("from").file(),
    })),
    pending: root.member("pending").items().map((item) => item.name()),
  };
}

function parseJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  } catch {
    throw corrupt(`${MANIFEST_NAME} is not JSON in UTF-8`);
  }
}

/** A JSON value that knows its path, for the error. */
class Field {
  constructor(readonly value: unknown, readonly path: string) {}

  member(key: string): Field {
    const { value } = this;
    if (typeof value !== "object" || value === null || Array.isArray(value)) this.#refuse("an object");
    return new Field((value as Record<string, unknown>)[key], this.path ? `${this.path}.${key}` : key);
  }

  items(): Field[] {
    if (!Array.isArray(this.value)) this.#refuse("a list");
    return this.value.map((item, index) => new Field(item, `${this.path}[${index}]`));
  }

  count(): number {
    const { value } = this;
    return typeof value === "number" && Number.isSafeInteger(value) && value >= 0 ? value : this.#refuse("a count");
  }

  name(): string {
    return isSafeName(this.value) ? this.value : this.#refuse("a name inside the storage");
  }

  sha256(): string {
    const { value } = this;
    return typeof value === "string" && /^[0-9a-f]{64}$/i.test(value) ? value.toLowerCase() : this.#refuse("a SHA-256");
  }

  file(): StoredFile {
    const name = this.member("name").name();
    return { name, size: this.member("size").count(), sha256: this.member("sha256").sha256() };
  }

  #refuse(expected: string): never {
    throw corrupt(`${MANIFEST_NAME}: ${this.path || "the top level"} is not ${expected}`);
  }
}
