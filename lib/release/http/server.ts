// Single requests to the server of a storage: credentials, redirects, the stall timer, and what a failure means.
import { DeltapuffError, invalidArgument, messageOf } from "../../base/errors.ts";
import { MIB } from "../../base/limits.ts";
import type { Get } from "../../host/undecoded_fetch.ts";
import { failedWith } from "../../io/files.ts";
import { checkName } from "../storage.ts";
import { startTimer, unlessAborted } from "../timer.ts";
import { discard } from "../transfer.ts";
import { Backoff, PassingError, retryAfterMs } from "./backoff.ts";
import type { ServerOptions } from "./options.ts";
import { cancelReader, peek, pulledStream } from "./streams.ts";

const DEFAULT_STALL_MS = 60_000;
/** With these, an outage of 7 to 15 s is ridden out. */
const DEFAULT_RETRIES = 4;
const DEFAULT_RETRY_DELAY_MS = 1000;
/** As many as `fetch` follows. */
const MAX_REDIRECTS = 20;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
const MISSING_STATUSES = [404, 410];
/** S3 answers 409 where two conditional writes race, and says to retry. Those from 520 on are Cloudflare's. */
const PASSING_STATUSES = [408, 409, 425, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524];
/** An object store names the cause at the start of a short XML document. */
const ERROR_BODY_BYTES = 512;

/** What tells one kind of server from another. */
export interface Site {
  /** It ends in a slash. Its query goes with every request. */
  base: URL;
  /** The headers that only the origin of `base` may see. They cover the `headers` that a write has besides. */
  credentials(method: string, url: URL, headers: Record<string, string>, body?: Uint8Array): Promise<Headers>;
  /** What the user can do about a refusal. */
  advise(refusal: Refusal): string | undefined;
}

export interface Refusal {
  action: Action;
  status: number;
  /** An object store's name for the cause, such as NoSuchBucket. */
  code: string | undefined;
  headers: Headers;
}

type Action = "fetch" | "store";

export interface Reply {
  status: number;
  headers: Headers;
  /** It fails with a `PassingError` if it breaks or stalls. */
  body: ReadableStream<Uint8Array>;
}

/** Puts a step of one request under the stall timer, and gives its failure as a typed error. */
interface Watch {
  signal: AbortSignal;
  over<T>(step: Promise<T>): Promise<T>;
  stop(): void;
}

const plainGet: Get = (url, headers, signal) => fetch(url, { headers, signal, redirect: "manual" });

export class Server {
  readonly #site: Site;
  readonly #stallMs: number;
  readonly #retries: number;
  readonly #retryDelayMs: number;

  constructor(site: Site, options: ServerOptions) {
    const { stallMs = DEFAULT_STALL_MS, retries = DEFAULT_RETRIES, retryDelayMs = DEFAULT_RETRY_DELAY_MS } = options;
    if (!(stallMs > 0)) throw invalidArgument(`stallMs must be over 0, not ${stallMs}`);
    if (!Number.isInteger(retries) || retries < 0) {
      throw invalidArgument(`retries must be a whole number, not ${retries}`);
    }
    if (!(retryDelayMs >= 0)) throw invalidArgument(`retryDelayMs must be 0 or more, not ${retryDelayMs}`);
    this.#site = site;
    this.#stallMs = stallMs;
    this.#retries = retries;
    this.#retryDelayMs = retryDelayMs;
  }

  /** The URL without its query, which must stay out of logs. */
  label(name: string): string {
    return this.#site.base.origin + this.#urlOf(name).pathname;
  }

  backoff(signal?: AbortSignal): Backoff {
    return new Backoff(this.#retries, this.#retryDelayMs, signal);
  }

  /** Undefined if there is no such file. */
  async get(
    name: string,
    range: Record<string, string>,
    signal?: AbortSignal,
    get: Get = plainGet,
  ): Promise<Reply | undefined> {
    const watch = this.#watch("fetch", name, this.#stallMs, signal);
    // A cache's old manifest would hide a release, and a body compressed on the way has a weak ETag.
    const headers = { "cache-control": "no-cache", "accept-encoding": "identity", ...range };
    const response = await this.#follow(name, headers, get, watch);
    const { status } = response;
    const reply = { status, headers: response.headers, body: watched(response, watch) };
    if (status === 200 || ("range" in range && (status === 206 || status === 416))) return reply;
    const refusal = await refusalOf("fetch", reply);
    if (MISSING_STATUSES.includes(status) && refusal.code !== "NoSuchBucket") return undefined;
    throw this.#refused(name, refusal, response.statusText);
  }

  /** False if a condition among the headers did not hold. */
  async put(name: string, bytes: Uint8Array, headers: Record<string, string>, signal?: AbortSignal): Promise<boolean> {
    const url = this.#urlOf(name);
    const credentials = await this.#site.credentials("PUT", url, headers, bytes);
    // `fetch` does not tell how far an upload has come.
    const watch = this.#watch("store", name, this.#stallMs * Math.max(1, Math.ceil(bytes.length / MIB)), signal);
    const response = await watch.over(fetch(url, {
      method: "PUT",
      headers: { ...Object.fromEntries(credentials), ...headers },
      body: bytes as Uint8Array<ArrayBuffer>,
      signal: watch.signal,
      // Following a 303 would turn the write into a read that looks like success.
      redirect: "manual",
    }));
    const { status } = response;
    if (response.ok || status === 412) {
      discard(response.body);
      return response.ok;
    }
    const refusal = await refusalOf("store", { status, headers: response.headers, body: watched(response, watch) });
    // S3's answer to If-Match where the file has gone.
    if (refusal.code === "NoSuchKey" && "if-match" in headers) return false;
    if (status === 409 && await this.#isOutdated(name, headers, signal)) return false;
    throw this.#refused(name, refusal, response.statusText);
  }

  /** A 409 is a race that nobody need have won, or some stores' word for a failed condition. The file tells which. */
  async #isOutdated(name: string, condition: Record<string, string>, signal?: AbortSignal): Promise<boolean> {
    const current = await this.get(name, {}, signal);
    discard(current?.body);
    if ("if-none-match" in condition) return current !== undefined;
    return "if-match" in condition && current?.headers.get("etag") !== condition["if-match"];
  }

  /** `fetch` would take every header but Authorization along to another origin. */
  async #follow(name: string, headers: Record<string, string>, get: Get, watch: Watch): Promise<Response> {
    let url = this.#urlOf(name);
    let isHome = true;
    for (let count = 0; count <= MAX_REDIRECTS; count++) {
      const credentials = isHome ? await this.#site.credentials("GET", url, {}) : [];
      const all = new Headers({ ...Object.fromEntries(credentials), ...headers });
      const response: Response = await watch.over(get(url, all, watch.signal));
      // A browser does not say where the redirect leads.
      if (response.type === "opaqueredirect") return watch.over(fetch(url, { headers, signal: watch.signal }));
      const location = response.headers.get("location");
      if (!REDIRECT_STATUSES.includes(response.status) || location === null) return response;
      discard(response.body);
      const next: URL | undefined = URL.canParse(location, url) ? new URL(location, url) : undefined;
      if (!next || !isHttp(next)) throw this.#failure("fetch", name, "it redirects to something that is not HTTP");
      // Not even on the way back, where the other origin would have chosen the request.
      isHome &&= next.origin === url.origin;
      url = next;
    }
    throw this.#failure("fetch", name, `it redirects over ${MAX_REDIRECTS} times`);
  }

  #watch(action: Action, name: string, stallMs: number, signal?: AbortSignal): Watch {
    const stall = new AbortController();
    const either = signal ? AbortSignal.any([signal, stall.signal]) : stall.signal;
    const over = async <T>(step: Promise<T>): Promise<T> => {
      const cancel = startTimer(stallMs, () => stall.abort(new Error(`nothing came for ${stallMs} ms`)));
      try {
        return await unlessAborted(step, either);
      } catch (error) {
        signal?.throwIfAborted();
        const reason = reasonOf(stall.signal.aborted ? stall.signal.reason : error);
        const failure = this.#failure(action, name, reason);
        const isLasting = failedWith(error, "EACCES") || /certificate/i.test(reason);
        throw isLasting ? failure : new PassingError(failure.message);
      } finally {
        cancel();
      }
    };
    return { signal: either, over, stop: () => stall.abort() };
  }

  #refused(name: string, refusal: Refusal, statusText: string): DeltapuffError {
    const { action, status, code, headers } = refusal;
    const said = `the server said ${status} ${code ?? statusText}`.trim();
    const failure = this.#failure(action, name, said);
    if (PASSING_STATUSES.includes(status) || code === "RequestTimeout") {
      return new PassingError(failure.message, retryAfterMs(headers));
    }
    const advice = this.#site.advise(refusal);
    return advice === undefined ? failure : this.#failure(action, name, `${said}; ${advice}`);
  }

  #failure(action: Action, name: string, reason: string): DeltapuffError {
    return new DeltapuffError("io", `cannot ${action} ${this.label(name)}: ${reason}`);
  }

  #urlOf(name: string): URL {
    const url = new URL(this.#site.base);
    url.pathname += encodePath(checkName(name));
    return url;
  }
}

export function isHttp(url: URL): boolean {
  return url.protocol === "http:" || url.protocol === "https:";
}

export function encodePath(path: string): string {
  return path.split("/").map(encodeURIComponent).join("/");
}

function watched(response: Response, watch: Watch): ReadableStream<Uint8Array> {
  const reader = (response.body ?? new Blob().stream()).getReader();
  return pulledStream(() => watch.over(reader.read()), () => {
    cancelReader(reader);
    watch.stop();
  });
}

async function refusalOf(action: Action, { status, headers, body }: Reply): Promise<Refusal> {
  const start = /xml/.test(headers.get("content-type") ?? "")
    ? await peek(body, ERROR_BODY_BYTES).catch(() => undefined)
    : undefined;
  discard(start?.body ?? body);
  return { action, status, headers, code: /<Code>(\w+)<\/Code>/.exec(new TextDecoder().decode(start?.head))?.[1] };
}

/** The runtime puts the reason in a cause, after the whole URL. */
function reasonOf(error: unknown): string {
  const cause = messageOf(error instanceof Error && error.cause instanceof Error ? error.cause : error);
  return cause.replace(/^.*https?:\/\/\S+ ?/s, "").replace(/ \(os error \d+\)/g, "").trim() || "the connection failed";
}
