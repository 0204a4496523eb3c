// A download that outlasts failed requests and broken connections.
import { DeltapuffError, messageOf } from "../../base/errors.ts";
import { crc32 } from "../../io/checksums.ts";
import { discard } from "../transfer.ts";
import { type Backoff, PassingError } from "./backoff.ts";
import { codingsOf, type FileReply, getFile, lengthOf } from "./content_coding.ts";
import type { Reply, Server } from "./server.ts";
import { cancelReader, peek, prefixed, pulledStream } from "./streams.ts";

type Reader = ReadableStreamDefaultReader<Uint8Array>;

const PAGE_START = /^\s*(<!--.*?-->\s*)*<(!doctype html|html|head|body|title|h1)\b/is;
const PAGE_START_BYTES = 1024;

/** Undefined if there is no such file. The body of the reply goes on by itself where a connection breaks. */
export async function download(
  server: Server,
  name: string,
  expectedBytes: number | undefined,
  signal?: AbortSignal,
): Promise<FileReply | undefined> {
  const cancelled = new AbortController();
  const backoff = server.backoff(signal ? AbortSignal.any([signal, cancelled.signal]) : cancelled.signal);
  const request = { server, name, expectedBytes, backoff };
  const first = await backoff.attempt(() => getWhole(request));
  if (!first) return undefined;
  const resumable = new ResumableBody(request, first);
  const body = pulledStream(() => resumable.read(), () => {
    resumable.cancel();
    cancelled.abort();
  });
  return { ...first, body };
}

export function strongTagOf({ headers }: Reply): string | undefined {
  const tag = headers.get("etag");
  return tag?.startsWith('"') ? tag : undefined;
}

interface FileRequest {
  server: Server;
  name: string;
  expectedBytes: number | undefined;
  backoff: Backoff;
}

/** A site's catch-all page, which comes with status 200, stands for a missing file. */
async function getWhole({ server, name, expectedBytes, backoff }: FileRequest): Promise<FileReply | undefined> {
  const reply = await getFile(server, name, expectedBytes, backoff.signal);
  if (!reply || !/^text\/html/i.test(reply.headers.get("content-type") ?? "")) return reply;
  if (/\.x?html?\b/i.test(name) || (expectedBytes !== undefined && lengthOf(reply) === expectedBytes)) return reply;
  const { head, body } = await peek(reply.body, PAGE_START_BYTES);
  if (!PAGE_START.test(new TextDecoder().decode(head))) return { ...reply, body };
  discard(body);
  return undefined;
}

class ResumableBody {
  readonly #request: FileRequest;
  readonly #first: FileReply;
  #reader: Reader;
  /** Of the bytes given out so far. */
  #offset = 0;
  #crc = 0;

  constructor(request: FileRequest, first: FileReply) {
    this.#request = request;
    this.#first = first;
    this.#reader = first.body.getReader();
  }

  async read(): Promise<ReadableStreamReadResult<Uint8Array>> {
    const { backoff } = this.#request;
    while (true) {
      try {
        const next = await this.#next(this.#reader);
        if (next.done) this.#checkComplete();
        else this.#count(next.value);
        return next;
      } catch (error) {
        await backoff.waitOrThrow(error);
        this.#reader = await backoff.attempt(async () => await this.#resume() ?? await this.#restart());
      }
    }
  }

  cancel(): void {
    cancelReader(this.#reader);
  }

  /** An untyped error is a decoder's. */
  async #next(reader: Reader): Promise<ReadableStreamReadResult<Uint8Array>> {
    try {
      return await reader.read();
    } catch (error) {
      if (error instanceof DeltapuffError) throw error;
      throw new PassingError(this.#problem(`its encoding is damaged or cut short (${messageOf(error)})`));
    }
  }

  #count(chunk: Uint8Array): void {
    this.#offset += chunk.length;
    this.#crc = crc32(chunk, this.#crc);
    if (chunk.length > 0) this.#request.backoff.noteProgress();
  }

  /** A server may answer a range with less than all the rest. */
  #checkComplete(): void {
    if (this.#offset < (this.#totalBytes() ?? 0)) throw new PassingError(this.#problem("it ends too soon"));
  }

  #totalBytes(): number | undefined {
    return this.#first.isDecoded ? undefined : lengthOf(this.#first);
  }

  /** Asks for the rest. Undefined unless the answer is surely the rest of the same file. */
  async #resume(): Promise<Reader | undefined> {
    const { server, name, expectedBytes, backoff } = this.#request;
    const first = this.#first;
    const totalBytes = this.#totalBytes();
    const validatorOf = (reply: Reply): string | null => strongTagOf(reply) ?? reply.headers.get("last-modified");
    const validator = validatorOf(first);
    // Whoever knows the size will check the hash as well.
    const isCheckable = validator !== null || expectedBytes !== undefined;
    if (this.#offset === 0 || totalBytes === undefined || !isCheckable) return undefined;
    const reply = await server.get(name, { range: `bytes=${this.#offset}-` }, backoff.signal, first.get);
    const range = /^bytes (\d+)-\d+\/(\d+)$/.exec(reply?.headers.get("content-range") ?? "");
    const isRest = reply?.status === 206 && Number(range?.[1]) === this.#offset && Number(range?.[2]) === totalBytes &&
      validatorOf(reply) === validator && codingsOf(reply).join() === codingsOf(first).join();
    if (isRest) return reply.body.getReader();
    discard(reply?.body);
    return undefined;
  }

  /** Asks for the whole file, and passes over what was given out, which must not have changed. */
  async #restart(): Promise<Reader> {
    const reply = await getWhole(this.#request);
    const changed = new DeltapuffError("io", this.#problem("it changed while it was read"));
    if (!reply) throw changed;
    const reader = reply.body.getReader();
    let crc = 0;
    let left: Uint8Array | undefined;
    for (let toSkip = this.#offset; toSkip > 0;) {
      const next = await this.#next(reader);
      if (next.done) throw changed;
      crc = crc32(next.value.subarray(0, toSkip), crc);
      left = next.value.subarray(toSkip);
      toSkip -= next.value.length;
    }
    // Mirrors may differ in their ETags, which matters only if no hash is checked in the end.
    const firstTag = this.#request.expectedBytes === undefined ? strongTagOf(this.#first) : undefined;
    if (crc !== this.#crc || (firstTag !== undefined && firstTag !== (strongTagOf(reply) ?? firstTag))) {
      cancelReader(reader);
      throw changed;
    }
    return prefixed(left ? [left] : [], reader).getReader();
  }

  #problem(reason: string): string {
    return `cannot fetch ${this.#request.server.label(this.#request.name)}: ${reason}`;
  }
}
