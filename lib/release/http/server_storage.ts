// A storage on a server that has GET and conditional PUT.
import { equalBytes } from "../../base/bytes.ts";
import { DeltapuffError, unsupported } from "../../base/errors.ts";
import type { ReleaseStorage } from "../storage.ts";
import { type OpenedFile, withTraits } from "../traits.ts";
import { discard } from "../transfer.ts";
import type { FileReply } from "./content_coding.ts";
import { download, strongTagOf } from "./download.ts";
import type { Server } from "./server.ts";
import { peek } from "./streams.ts";

export const SINGLE_WRITER_ADVICE = "if runs never overlap, say so with --single-writer or singleWriter";
/** Each lost round is another run's win, so this many runs may end at once. */
const MAX_MODIFY_ROUNDS = 16;
/** Room for any real one. It bounds the manifest, in which they are recorded. */
const MAX_ETAG_LENGTH = 128;
/** A created file never changes. Without "public", a shared cache does not keep an answer that needed credentials. */
const CACHE_FOR_GOOD = "max-age=31536000, immutable";
const CACHE_NEVER = "no-cache";
const IF_ABSENT = { "if-none-match": "*" };

export interface Writing {
  /** Whether writes go without conditions. */
  singleWriter?: boolean;
  /** Throws if the server cannot be trusted with a conditional write. */
  checkConditions?(signal?: AbortSignal): Promise<void>;
}

export function serverStorage(server: Server, { singleWriter, checkConditions }: Writing): ReleaseStorage {
  async function open(name: string, expectedBytes?: number, signal?: AbortSignal): Promise<OpenedFile | undefined> {
    const reply = await download(server, name, expectedBytes, signal);
    const etag = reply && strongTagOf(reply);
    return reply && { body: reply.body, etag: etag && etag.length <= MAX_ETAG_LENGTH ? etag : undefined };
  }

  /** A write whose answer was lost fails its condition when it is sent again, and the caller then reads what is there. */
  async function put(
    name: string,
    bytes: Uint8Array,
    headers: Record<string, string>,
    signal?: AbortSignal,
  ): Promise<boolean> {
    if (!singleWriter) await checkConditions?.(signal);
    const type = name.endsWith(".json") ? "application/json" : "application/octet-stream";
    return server.backoff(signal).attempt(() => server.put(name, bytes, { "content-type": type, ...headers }, signal));
  }

  /** A server may say yes to anything. Other bytes under a new ETag are a later write's. */
  async function confirmReplaced(
    name: string,
    before: FileReply | undefined,
    written: Uint8Array,
    signal?: AbortSignal,
  ): Promise<void> {
    const after = await download(server, name, undefined, signal);
    const tag = before && strongTagOf(before);
    if (after && (tag === undefined || strongTagOf(after) !== tag)) return discard(after.body);
    // An ETag made of the time and the size may stay as it was.
    const start = after && await peek(after.body, written.length + 1);
    discard(start?.body);
    if (start && equalBytes(start.head, written)) return;
    const problem = after ? "is as it was" : "is not there";
    throw new DeltapuffError("io", `${server.label(name)} was stored, but ${problem}`);
  }

  const storage: ReleaseStorage = {
    read: async (name, signal) => (await open(name, undefined, signal))?.body,
    async create(name, content, _size, signal) {
      // A streamed body has no Content-Length, without which object stores refuse it.
      const bytes = new Uint8Array(await new Response(content).arrayBuffer());
      const existing = singleWriter ? await open(name, undefined, signal) : undefined;
      discard(existing?.body);
      return !existing &&
        put(name, bytes, { "cache-control": CACHE_FOR_GOOD, ...singleWriter ? {} : IF_ABSENT }, signal);
    },
    async modify(name, change, signal) {
      for (let round = 0; round < MAX_MODIFY_ROUNDS; round++) {
        const current = await download(server, name, undefined, signal);
        const changed = await change(current?.body).finally(() => discard(current?.body));
        if (!changed) return;
        const condition = singleWriter ? {} : conditionFor(current, server.label(name));
        const isWritten = await put(name, changed, { "cache-control": CACHE_NEVER, ...condition }, signal);
        if (isWritten) return confirmReplaced(name, current, changed, signal);
      }
      throw new DeltapuffError("locked", `${server.label(name)} keeps changing; try again`);
    },
  };
  return withTraits(storage, { locate: (name) => server.label(name), download: open });
}

/**
 * A server that compresses a file on the way marks its ETag: nginx as weak, Apache with a suffix. It compares If-Match
 * with the file's own, so a wrong guess at that only fails the write.
 */
function conditionFor(current: FileReply | undefined, label: string): Record<string, string> {
  if (!current) return IF_ABSENT;
  const sent = current.headers.get("etag") ?? "";
  const tag = current.isDecoded ? sent.replace(/^W\//, "").replace(/-(gzip|br)"$/, '"') : sent;
  if (tag.startsWith('"')) return { "if-match": tag };
  throw unsupported(`${label} has no strong ETag, so it cannot be replaced safely; ${SINGLE_WRITER_ADVICE}`);
}
