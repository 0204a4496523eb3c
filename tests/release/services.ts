// Other programs that run beside a test or a benchmark: Redis, MinIO and the fleet's workers, all on loopback.
import { isAvailable, ROOT, temporaryFolder } from "../support/environment.ts";

export const FLEET = [
  Deno.execPath(),
  "run",
  "--allow-read",
  "--allow-write",
  "--allow-net=127.0.0.1",
  "--allow-env",
  `${ROOT}fleet.ts`,
];
/** Where .ci/run installs it, unless it is on PATH. */
export const MINIO = isAvailable("minio") ? "minio" : `${ROOT}.cache/minio/bin/minio`;

/** A process that is killed when its `using` ends. */
export class Service implements AsyncDisposable {
  /** What it has printed so far, on either stream. */
  output = "";
  readonly #child: Deno.ChildProcess;
  readonly #ended: Promise<Deno.CommandStatus>;
  #isRunning = true;
  #changed = Promise.withResolvers<void>();

  constructor(command: string[], env: Record<string, string> = {}) {
    const options = { args: command.slice(1), env: { NO_COLOR: "1", ...env } };
    this.#child = new Deno.Command(command[0], { ...options, stdin: "null", stdout: "piped", stderr: "piped" }).spawn();
    this.#ended = this.#follow();
  }

  async printed(pattern: RegExp): Promise<void> {
    while (!pattern.test(this.output)) {
      if (!this.#isRunning) throw new Error(`it ended without printing ${pattern}:\n${this.output}`);
      await this.#changed.promise;
    }
  }

  /** Gives the exit status, after a signal if there is one. */
  async end(signal?: Deno.Signal): Promise<number> {
    if (signal && this.#isRunning) this.#child.kill(signal);
    return (await this.#ended).code;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.end("SIGKILL");
  }

  async #follow(): Promise<Deno.CommandStatus> {
    const read = async (stream: ReadableStream<BufferSource>) => {
      for await (const text of stream.pipeThrough(new TextDecoderStream())) {
        this.output += text;
        this.#changed.resolve();
        this.#changed = Promise.withResolvers();
      }
    };
    const status = this.#child.status.finally(() => this.#isRunning = false);
    await Promise.all([read(this.#child.stdout), read(this.#child.stderr), status]);
    this.#changed.resolve();
    return status;
  }
}

export function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

export async function started(command: string[], ready: RegExp, env?: Record<string, string>): Promise<Service> {
  const service = new Service(command, env);
  await service.printed(ready);
  return service;
}

export async function startRedis(...settings: string[]) {
  const port = String(freePort());
  const command = ["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", ...settings];
  return Object.assign(await started(command, /Ready to accept/), { port, url: `redis://127.0.0.1:${port}` });
}

export function startWorker(args: string[], env?: Record<string, string>): Promise<Service> {
  return started([...FLEET, "worker", ...args], /taking jobs/, env);
}

/** It has one bucket. */
export async function startMinio(bucket: string) {
  const folder = temporaryFolder();
  const address = `127.0.0.1:${freePort()}`;
  const credentials = { accessKeyId: "tester", secretAccessKey: crypto.randomUUID() };
  Deno.mkdirSync(`${folder.path}/data/${bucket}`, { recursive: true });
  const command = [MINIO, "server", "--address", address, "--certs-dir", `${folder.path}/certs`, `${folder.path}/data`];
  const service = await started(command, /API: /, {
    MINIO_ROOT_USER: credentials.accessKeyId,
    MINIO_ROOT_PASSWORD: credentials.secretAccessKey,
    MINIO_BROWSER: "off",
    // Or it would ask its makers for a newer release.
    MINIO_UPDATE: "off",
  });
  return {
    endpoint: `http://${address}`,
    credentials,
    async [Symbol.asyncDispose]() {
      await service.end("SIGKILL");
      folder[Symbol.dispose]();
    },
  };
}
