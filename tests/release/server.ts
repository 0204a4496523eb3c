// A loopback server that behaves like an object store, and misbehaves on request.
import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { MANIFEST_NAME, parseManifest } from "../../lib/release/manifest.ts";
import { apply, httpStorage, type PublishResult, type ReleaseStorage, update, type UpdateOptions } from "../../mod.ts";
import { assert, assertBytes } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { Random } from "../support/random.ts";

export function sha256(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

/** Gzip files named app-1.gz and up, each a small edit of the one before. */
export function makeReleases(count: number, textBytes = 60_000): Map<string, Uint8Array> {
  const random = new Random(7);
  const releases = new Map<string, Uint8Array>();
  let text = random.text(textBytes);
  for (let number = 1; number <= count; number++, text = random.edit(text, 3)) {
    releases.set(`app-${number}.gz`, new Uint8Array(gzipSync(text)));
  }
  return releases;
}

/** Gives a response to answer in the server's place. */
export type Interceptor = (
  method: string,
  name: string,
  headers: Headers,
  body: Uint8Array,
) => Response | void | Promise<Response | void>;

export const QUICK_RETRIES = { retryDelayMs: 1 };

export class StoreServer implements AsyncDisposable {
  readonly files: Map<string, Uint8Array>;
  /** Each as "METHOD name". */
  readonly requests: string[] = [];
  /** The name of each write that took effect. */
  readonly stored: string[] = [];
  readonly #server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => this.#answer(request));
  readonly #closed = Promise.withResolvers<Response>();
  readonly url = `http://127.0.0.1:${this.#server.addr.port}/store`;
  readonly storage = httpStorage(this.url, QUICK_RETRIES);
  intercept: Interceptor = () => {};
  lastRequest: { url: string; headers: Headers } | undefined;

  constructor(files: Iterable<[string, Uint8Array]> = []) {
    this.files = new Map(files);
  }

  get manifest() {
    return parseManifest(this.files.get(MANIFEST_NAME)!);
  }

  /** The names written since the last call. */
  takeWrites(): string[] {
    return this.requests.splice(0).filter((line) => line.startsWith("PUT ")).map((line) => line.slice(4));
  }

  /** Answers the next requests that match "METHOD name" with these, one each. */
  answerNext(pattern: RegExp, ...answers: Interceptor[]): void {
    this.intercept = (method, name, ...rest) =>
      pattern.test(`${method} ${name}`) ? answers.shift()?.(method, name, ...rest) : undefined;
  }

  /** An answer that does not come while the server is up. */
  readonly silence: Interceptor = () => this.#closed.promise;

  [Symbol.asyncDispose](): Promise<void> {
    this.#closed.resolve(status(503));
    return this.#server.shutdown();
  }

  async #answer(request: Request): Promise<Response> {
    const { method, url } = request;
    const name = decodeURIComponent(new URL(url).pathname).replace("/store/", "");
    const headers = new Headers(request.headers);
    this.lastRequest = { url, headers };
    this.requests.push(`${method} ${name}`);
    const body = await request.bytes();
    const intercepted = await this.intercept(method, name, headers, body);
    if (intercepted) return intercepted;
    const file = this.files.get(name);
    const etag = file && `"${sha256(file)}"`;
    if (method === "GET") return file ? respondInRange(file, headers, { etag: etag! }) : status(404);
    if (!headers.has("content-length")) return status(411);
    const conflicts = headers.has("if-match") ? headers.get("if-match") !== etag : headers.has("if-none-match") && file;
    if (conflicts) return status(412);
    this.files.set(name, body);
    this.stored.push(name);
    return status(201);
  }
}

export function respond(bytes: Uint8Array, headers: Record<string, string> = {}): Response {
  return new Response(new Uint8Array(bytes), { headers });
}

export function status(code: number, headers: Record<string, string> = {}): Response {
  return new Response(null, { status: code, headers });
}

/** With `sentBytes`, the connection ends after that much of what the headers promise. */
export function respondInRange(
  file: Uint8Array,
  request: Headers,
  headers: Record<string, string> = {},
  sentBytes?: number,
): Response {
  const start = Number(/^bytes=(\d+)-$/.exec(request.get("range") ?? "")?.[1] ?? 0);
  const rest = file.slice(start);
  const range: Record<string, string> = start > 0
    ? { "content-range": `bytes ${start}-${file.length - 1}/${file.length}` }
    : {};
  async function* cut() {
    yield rest.subarray(0, sentBytes);
    // Or the server would drop the bytes with the connection.
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  return new Response(sentBytes === undefined ? rest : ReadableStream.from(cut()), {
    status: start > 0 ? 206 : 200,
    headers: { "content-length": String(rest.length), ...range, ...headers },
  });
}

export async function bytesOf(storage: Pick<ReleaseStorage, "read">, name: string): Promise<Uint8Array> {
  return await new Response(await storage.read(name)).bytes();
}

export function statuses(result: PublishResult): string[] {
  return [result.status, ...result.patches.map(({ status }) => status)];
}

/** Checks every size and hash of the manifest and applies every patch. Gives the releases that have one. */
export async function checkStorage({ manifest, files }: StoreServer): Promise<string[]> {
  for (const file of [manifest.newest, ...manifest.patches.flatMap((patch) => [patch, patch.from])]) {
    assert.deepEqual([files.get(file.name)!.length, sha256(files.get(file.name)!)], [file.size, file.sha256]);
  }
  for (const { name, from } of manifest.patches) {
    assertBytes(await apply(files.get(from.name)!, files.get(name)!), files.get(manifest.newest.name)!);
  }
  return manifest.patches.map(({ from }) => from.name).sort();
}

/** Updates a file that holds `before`, checks that it becomes `after`, and gives the method. */
export async function methodOfUpdate(
  storage: Pick<ReleaseStorage, "read">,
  before: Uint8Array,
  after: Uint8Array,
  options: UpdateOptions = {},
): Promise<string> {
  using folder = temporaryFolder();
  const path = folder.write("app", before);
  const { method } = await update(storage, path, options);
  assertBytes(Deno.readFileSync(path), after);
  return method;
}

/** A server on a bare socket that promises a whole file, sends half, and then hangs up or falls silent. */
export function halfServer(bytes: Uint8Array, then: "hang up" | "fall silent") {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const served = (async () => {
    for await (using connection of listener) {
      await connection.read(new Uint8Array(4096));
      const head = new TextEncoder().encode(`HTTP/1.1 200 OK\r\ncontent-length: ${bytes.length}\r\n\r\n`);
      await ReadableStream.from([head, bytes.subarray(0, bytes.length >> 1)])
        .pipeTo(connection.writable, { preventClose: true });
      if (then === "fall silent") await connection.read(new Uint8Array(1)).catch(() => {});
    }
  })();
  return {
    url: `http://127.0.0.1:${listener.addr.port}/`,
    async [Symbol.asyncDispose]() {
      listener.close();
      await served;
    },
  };
}
