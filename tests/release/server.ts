// A loopback server that behaves like an object store, and misbehaves on request.
import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { MANIFEST_NAME, parseManifest } from "../../lib/release/manifest.ts";
import { httpStorage } from "../../mod.ts";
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
export type Interceptor = (method: string, name: string) => Response | void | Promise<Response | void>;

export class StoreServer implements AsyncDisposable {
  readonly files: Map<string, Uint8Array>;
  /** Each as "METHOD name". */
  readonly requests: string[] = [];
  readonly #server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => this.#answer(request));
  readonly url = `http://127.0.0.1:${this.#server.addr.port}/store`;
  readonly storage = httpStorage(this.url);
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

  [Symbol.asyncDispose](): Promise<void> {
    return this.#server.shutdown();
  }

  async #answer(request: Request): Promise<Response> {
    const { method, url, headers } = request;
    const name = decodeURIComponent(new URL(url).pathname).replace("/store/", "");
    this.lastRequest = { url, headers: new Headers(headers) };
    this.requests.push(`${method} ${name}`);
    const body = await request.bytes();
    const intercepted = await this.intercept(method, name);
    if (intercepted) return intercepted;
    const file = this.files.get(name);
    const etag = file && `"${sha256(file)}"`;
    if (method === "GET") return file ? respond(file, { etag: etag! }) : new Response(null, { status: 404 });
    if (!headers.has("content-length")) return new Response(null, { status: 411 });
    const conflicts = headers.has("if-match") ? headers.get("if-match") !== etag : headers.has("if-none-match") && file;
    if (!conflicts) this.files.set(name, body);
    return new Response(null, { status: conflicts ? 412 : 201 });
  }
}

export function respond(bytes: Uint8Array, headers: Record<string, string> = {}): Response {
  return new Response(new Uint8Array(bytes), { headers });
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
