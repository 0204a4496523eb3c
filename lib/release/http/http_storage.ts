import { DeltapuffError, invalidArgument, messageOf, unsupported } from "../base/errors.ts";
import { checkName, type ReleaseStorage } from "./storage.ts";
import { startTimer } from "./timer.ts";

/** Options of `httpStorage`. */
export interface HttpStorageOptions {
  /** Sent with every request, as for authorization. */
  headers?: Record<string, string>;
  /** How long a download may bring nothing before it fails. Default 60,000. */
  stallMs?: number;
}

const DEFAULT_STALL_MS = 60_000;
/** Each lost round is another run's win, so this many runs may end at once. */
const MAX_MODIFY_ROUNDS = 16;
const MISSING_STATUSES = [404, 410];
/** S3 answers 409 where two conditional writes race. */
const CONFLICT_STATUSES = [412, 409];

/**
 * A storage under an `http:` or `https:` URL, whose query, if any, goes with every request. Reading takes any static
 * server. Publishing takes PUT with `If-Match` and `If-None-Match`, and strong ETags.
 */
export function httpStorage(url: string | URL, options: HttpStorageOptions = {}): ReleaseStorage {
  const server = new Server(url, options);
  return {
    read: async (name, signal) => (await server.get(name, signal))?.body,
    async create(name, content, _size, signal) {
      // A streamed body has no Content-Length, without which object stores refuse it.
      const bytes = new Uint8Array(await new Response(content).arrayBuffer());
      return server.put(name, bytes, { "if-none-match": "*" }, signal);
    },
    async modify(name, change, signal) {
      for (let round = 0; round < MAX_MODIFY_ROUNDS; round++) {
        const current = await server.get(name, signal);
        const changed = await change(current?.body);
        if (!changed) return;
        if (current && !current.tag?.startsWith('"')) {
          throw unsupported(`${server.label(name)} has no strong ETag, so it cannot be replaced safely`);
        }
        const condition: Record<string, string> = current ? { "if-match": current.tag! } : { "if-none-match": "*" };
        if (await server.put(name, changed, condition, signal)) return;
      }
      throw new DeltapuffError("locked", `${server.label(name)} keeps changing; try again`);
    },
  };
}

class Server {
  readonly #base: URL;
  readonly #headers: Headers;
  readonly #stallMs: number;

  constructor(url: string | URL, { headers, stallMs = DEFAULT_STALL_MS }: HttpStorageOptions) {
    const base = URL.canParse(url) ? new URL(url) : undefined;
    if (!base || !/^https?:$/.test(base.protocol)) throw invalidArgument("the storage needs an http: or https: URL");
    if (!(stallMs > 0)) throw invalidArgument(`stallMs must be over 0, not ${stallMs}`);
    base.pathname = base.pathname.replace(/\/?$/, "/");
    this.#base = base;
    this.#stallMs = stallMs;
    try {
      this.#headers = new Headers(headers);
    } catch {
      // The runtime's message would repeat the value, which may be a secret.
      throw invalidArgument("a header has a character that HTTP does not allow");
    }
    this.#moveCredentials();
  }

  /** Most runtimes refuse to fetch a URL that has a password. */
  #moveCredentials(): void {
    const { username, password } = this.#base;
    if (username === "" && password === "") return;
    const bytes = `${username}:${password}`.replace(
      /%([0-9a-f]{2})/gi,
      (_, hex) => String.fromCharCode(parseInt(hex, 16)),
    );
    if (!this.#headers.has("authorization")) this.#headers.set("authorization", `Basic ${btoa(bytes)}`);
    this.#base.username = "";
    this.#base.password = "";
  }

  /** The URL without its password and query, which must stay out of logs. */
  label(name: string): string {
    return this.#base.origin + this.#urlOf(name).pathname;
  }

  async get(name: string, signal?: AbortSignal) {
    const stall = new AbortController();
    const watch = async <T>(step: Promise<T>): Promise<T> => {
      const cancel = startTimer(this.#stallMs, () => stall.abort(new Error(`nothing came for ${this.#stallMs} ms`)));
      try {
        return await step;
      } catch (error) {
        signal?.throwIfAborted();
        throw this.#failure("fetch", name, error);
      } finally {
        cancel();
      }
    };
    // A cache's old manifest would hide a release, and a body compressed on the way has a weak ETag.
    const headers = this.#with({ "cache-control": "no-cache", "accept-encoding": "identity" });
    const either = signal ? AbortSignal.any([signal, stall.signal]) : stall.signal;
    const response = await watch(fetch(this.#urlOf(name), { headers, signal: either }));
    if (response.status !== 200 || !response.body) {
      await this.#finish(response, "fetch", name, MISSING_STATUSES.includes(response.status));
      return undefined;
    }
    const reader = response.body.getReader();
    const body = new ReadableStream<Uint8Array>({
      async pull(controller) {
        const next = await watch(reader.read());
        if (next.done) controller.close();
        else controller.enqueue(next.value);
      },
      cancel: (reason) => reader.cancel(reason),
    }, { highWaterMark: 0 });
    return { body, tag: response.headers.get("etag") };
  }

  /** False if the condition did not hold. */
  async put(name: string, bytes: Uint8Array, condition: Record<string, string>, signal?: AbortSignal) {
    const type = name.endsWith(".json") ? "application/json" : "application/octet-stream";
    const headers = this.#with({ "content-type": type, ...condition });
    const body = bytes as Uint8Array<ArrayBuffer>;
    // Following a 303 would turn the write into a read that looks like success.
    const response = await fetch(this.#urlOf(name), { method: "PUT", headers, body, signal, redirect: "manual" })
      .catch((error) => Promise.reject(signal?.aborted ? signal.reason : this.#failure("store", name, error)));
    await this.#finish(response, "store", name, response.ok || CONFLICT_STATUSES.includes(response.status));
    return response.ok;
  }

  async #finish(response: Response, action: string, name: string, isExpected: boolean): Promise<void> {
    await response.body?.cancel().catch(() => {});
    if (!isExpected) throw this.#failure(action, name, `the server said ${response.status} ${response.statusText}`);
  }

  #urlOf(name: string): URL {
    const url = new URL(this.#base);
    url.pathname += checkName(name).split("/").map(encodeURIComponent).join("/");
    return url;
  }

  #with(headers: Record<string, string>): Headers {
    return new Headers({ ...Object.fromEntries(this.#headers), ...headers });
  }

  /** The runtime puts the reason in a cause, after the whole URL. */
  #failure(action: string, name: string, error: unknown): DeltapuffError {
    const cause = messageOf(error instanceof Error && error.cause instanceof Error ? error.cause : error);
    const reason = cause.replace(/^.*https?:\/\/\S+ ?/s, "").replace(/ \(os error \d+\)/g, "").trim();
    return new DeltapuffError("io", `cannot ${action} ${this.label(name)}: ${reason}`);
  }
}
