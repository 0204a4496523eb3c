// Getting the file out of a response. Content-Encoding may mean that the server compressed it although it was asked not
// to, or may merely label a file that is compressed itself, as Apache's AddEncoding does for a .tgz.
import { startsWith } from "../../base/bytes.ts";
import { unsupported } from "../../base/errors.ts";
import { streamFrom } from "../../base/iterables.ts";
import { host } from "../../host/host.ts";
import { FETCH_KEEPS_NAMED_ENCODING, type Get, undecodedGet } from "../../host/undecoded_fetch.ts";
import { discard } from "../transfer.ts";
import type { Reply, Server } from "./server.ts";
import { cancelReader, peek } from "./streams.ts";

type Body = ReadableStream<Uint8Array>;

/** Any other word, such as "aws-chunked" or "UTF-8", is left over from an upload and says nothing of the body. */
const CODING = /\b(?:gzip|deflate|br|zstd)\b/g;
/** RFC 1952: the magic number, and deflate as the method. */
const GZIP_START = Uint8Array.of(0x1f, 0x8b, 8);
const GZIP_NAME = /(\.gz|\.gzip|\.tgz|\.svgz|\.crate|\.unitypackage)$/i;
const GZIP_TYPE = /^application\/(x-)?(gzip|gtar|tgz|compressed-tar)/i;
const OTHER_NAMES: Record<string, RegExp> = { deflate: /\.zz$/i, br: /\.br$/i, zstd: /\.t?zst$/i };

export interface FileReply extends Reply {
  /** Whether the body is other bytes than were sent, so that its offsets mean nothing to the server. */
  isDecoded: boolean;
  /** How to ask for more of the same bytes, if not with `fetch`. */
  get?: Get;
}

/** Asks for a whole file. The body of the reply is the file. */
export async function getFile(
  server: Server,
  name: string,
  expectedBytes: number | undefined,
  signal?: AbortSignal,
): Promise<FileReply | undefined> {
  const reply = await server.get(name, {}, signal);
  if (!reply) return undefined;
  const label = server.label(name);
  const isEncoded = codingsOf(reply).length > 0;
  const isAsSent = isEncoded ? FETCH_KEEPS_NAMED_ENCODING : lengthOf(reply) !== undefined;
  if (isAsSent) return decoded(reply, label, expectedBytes);

  const get = undecodedGet();
  if (!isEncoded || !get) {
    // On Deno 2.5, which removes the headers, and in a browser, only the name shows that too much was decoded.
    const { head, body } = await peek(reply.body, GZIP_START.length);
    if (!GZIP_NAME.test(name) || startsWith(head, GZIP_START)) return { ...reply, body, isDecoded: isEncoded };
    discard(body);
  } else discard(reply.body);
  if (!get) throw unsupported(`${label} has a Content-Encoding, so this runtime cannot get its bytes`);
  const asSent = await server.get(name, {}, signal, get);
  return asSent && { ...await decoded(asSent, label, expectedBytes), get };
}

export function codingsOf({ headers }: Reply): string[] {
  return headers.get("content-encoding")?.toLowerCase().match(CODING) ?? [];
}

export function lengthOf({ headers }: Reply): number | undefined {
  const text = headers.get("content-length") ?? "";
  return /^\d+$/.test(text) ? Number(text) : undefined;
}

async function decoded(
  reply: Reply,
  label: string,
  expectedBytes: number | undefined,
): Promise<FileReply> {
  const isGzipFile = GZIP_NAME.test(label) || GZIP_TYPE.test(reply.headers.get("content-type") ?? "");
  const isAsExpected = expectedBytes !== undefined && lengthOf(reply) === expectedBytes;
  let { body } = reply;
  let isDecoded = false;
  for (const coding of isAsExpected ? [] : codingsOf(reply).reverse()) {
    const step = coding === "gzip" ? await withoutGzip(body, isGzipFile) : withoutOther(body, coding, label);
    body = step.body;
    isDecoded ||= step.isDecoded;
  }
  return { ...reply, body, isDecoded };
}

async function withoutGzip(sent: Body, isGzipFile: boolean): Promise<{ body: Body; isDecoded: boolean }> {
  const outer = await peek(sent, GZIP_START.length);
  if (!startsWith(outer.head, GZIP_START)) return { body: outer.body, isDecoded: false };
  if (!isGzipFile) return { body: gunzipped(outer.body), isDecoded: true };
  // A gzip file that was compressed on the way is still one when that is undone.
  const [untouched, trial] = outer.body.tee();
  const inner = await peek(gunzipped(trial), GZIP_START.length).catch(() => undefined);
  const isDecoded = inner !== undefined && startsWith(inner.head, GZIP_START);
  discard(isDecoded ? untouched : inner?.body);
  return { body: isDecoded ? inner.body : untouched, isDecoded };
}

/** Not deflate, which Deno's decoder would take although it is cut short. */
function withoutOther(sent: Body, coding: string, label: string): { body: Body; isDecoded: boolean } {
  if (OTHER_NAMES[coding].test(label)) return { body: sent, isDecoded: false };
  if (coding === "br") return { body: streamFrom(withoutBrotli(sent)), isDecoded: true };
  discard(sent);
  throw unsupported(`${label} comes in ${coding}, which was not asked for; have the server send it as it is`);
}

function gunzipped(body: Body): Body {
  return body.pipeThrough(new DecompressionStream("gzip") as ReadableWritablePair<Uint8Array, Uint8Array>);
}

/** The decoder does not say whether its stream was complete. It was if it leaves a byte after the end unread. */
async function* withoutBrotli(sent: Body): AsyncGenerator<Uint8Array> {
  const reader = sent.getReader();
  let sentBytes = 0;
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for (let next = await reader.read(); !next.done; next = await reader.read()) {
      sentBytes += next.value.length;
      yield next.value;
    }
    yield Uint8Array.of(0);
  }
  try {
    const decoder = host.brotli.decoder();
    yield* decoder.run(chunks());
    if (decoder.consumedBytes > sentBytes) throw new Error("brotli wants more");
  } finally {
    cancelReader(reader);
  }
}
