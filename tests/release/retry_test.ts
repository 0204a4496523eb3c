// Servers that fail for a while, break off, or send the client elsewhere.
import { retryAfterMs } from "../../lib/release/http/backoff.ts";
import { httpStorage, publish, update } from "../../mod.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { temporaryFolder } from "../support/environment.ts";
import { Random } from "../support/random.ts";
import { countUp, create } from "./contract.ts";
import {
  bytesOf,
  checkStorage,
  type Interceptor,
  makeReleases,
  methodOfUpdate,
  QUICK_RETRIES,
  respond,
  respondInRange,
  sha256,
  status,
  statuses,
  StoreServer,
} from "./server.ts";

const RELEASES = makeReleases(2, 8000);
const NAMES = [...RELEASES.keys()];
const [OLD, NEWEST] = RELEASES.values();
const FILE = new Random(3).bytes(5000);
const TAG = { etag: `"${sha256(FILE)}"` };

const cutAfter =
  (sentBytes: number, headers: Record<string, string> = TAG, file = FILE): Interceptor => (_, __, request) =>
    respondInRange(file, request, headers, sentBytes);

Deno.test("publish and update get through when each request first fails with a passing status", async () => {
  for (const code of [408, 429, 500, 502, 503, 504]) {
    await using server = new StoreServer(RELEASES);
    server.intercept = () => server.requests.length % 2 === 1 ? status(code) : undefined;
    assert.deepEqual(statuses(await publish(server.storage, NAMES)), ["complete", "made"]);
    assert.equal(await methodOfUpdate(server.storage, OLD, NEWEST), "patch");
  }
});

Deno.test("retries are counted, and a lasting refusal gets none", async () => {
  await using server = new StoreServer();
  for (const [code, count, message] of [[503, 5, /503.*tried 5 times/], [400, 1, /400/], [401, 1, /401/]] as const) {
    server.intercept = () => status(code);
    await assertFails(() => server.storage.read("file"), "io", message);
    assert.equal(server.requests.splice(0).length, count);
  }
});

Deno.test("the waits between retries double, and Retry-After lengthens them", async () => {
  await using server = new StoreServer([["file", FILE]]);
  const timesMs: number[] = [];
  const refuse = (headers = {}) => () => (timesMs.push(performance.now()), status(429, headers));
  server.answerNext(/file/, refuse(), refuse(), refuse(), refuse({ "retry-after": "0.4" }), () => void refuse()());
  assertBytes(await bytesOf(httpStorage(server.url, { retryDelayMs: 40 }), "file"), FILE);
  // A timer may be late, but not early. The least wait is half the longest.
  for (const [index, leastMs] of [20, 40, 80, 400].entries()) {
    assert.ok(timesMs[index + 1] - timesMs[index] >= leastMs - 2, `wait ${index} of ${timesMs}`);
  }
});

Deno.test("Retry-After is seconds or a date on the server's clock, and a long one ends the run", async () => {
  const date = "Wed, 21 Oct 2015 07:28:00 GMT";
  const waits = ["7", "Wed, 21 Oct 2015 07:28:09 GMT", "Wed, 21 Oct 2015 07:00:00 GMT", "soon", ""]
    .map((text) => retryAfterMs(new Headers({ date, "retry-after": text })));
  assert.deepEqual(waits, [7000, 9000, 0, 0, 0]);
  await using server = new StoreServer();
  server.intercept = () => status(503, { "retry-after": "3600" });
  await assertFails(() => server.storage.read("file"), "io", /asks to wait 3600 s/);
});

Deno.test("a signal ends the wait before a retry", async () => {
  await using server = new StoreServer();
  server.intercept = () => status(503, { "retry-after": "290" });
  await assert.rejects(server.storage.read("file", AbortSignal.timeout(50)), { name: "TimeoutError" });
});

Deno.test("a write that meets a 409 is sent again, unless its condition no longer holds", async () => {
  await using server = new StoreServer(RELEASES);
  const conflicted = new Set<string>();
  server.intercept = (method, name) => {
    if (method === "PUT" && !conflicted.has(name)) return conflicted.add(name), status(409);
  };
  assert.deepEqual(statuses(await publish(server.storage, NAMES)), ["complete", "made"]);
  assert.deepEqual([await checkStorage(server), conflicted.size], [[NAMES[0]], 2]);

  server.intercept = (method) => method === "PUT" ? status(409) : undefined;
  assert.equal(await create(server.storage, NAMES[0], "other"), false);
  await assertFails(() => create(server.storage, "free", "text"), "io", /409.*tried 5 times/);

  server.files.set("count", Uint8Array.of(0x31));
  server.answerNext(/PUT count/, () => (server.files.set("count", Uint8Array.of(0x35)), status(409)));
  await countUp(server.storage);
  assert.deepEqual(server.files.get("count"), Uint8Array.of(0x36));
});

Deno.test("a write that took effect although its answer was a failure is not made twice", async () => {
  await using server = new StoreServer(RELEASES);
  server.intercept = (method, name, _, body) => {
    if (method === "PUT" && !server.files.has(name)) return server.files.set(name, body), status(502);
  };
  assert.equal((await publish(server.storage, NAMES)).status, "complete");
  assert.deepEqual([await checkStorage(server), server.stored], [[NAMES[0]], []]);
});

Deno.test("a write that gets no answer is given up, and sent again", async () => {
  await using server = new StoreServer();
  server.intercept = server.silence;
  const impatient = httpStorage(server.url, { stallMs: 50, retries: 1, ...QUICK_RETRIES });
  await assertFails(() => create(impatient, "name", "text"), "io", /cannot store.*nothing came for 50 ms.*2 times/);
});

Deno.test("a download that keeps breaking goes on by range, however often, while it gets further", async () => {
  await using server = new StoreServer();
  const ranges: (string | null)[] = [];
  server.intercept = (...request) => (ranges.push(request[2].get("range")), cutAfter(700)(...request));
  assertBytes(await bytesOf(server.storage, "file"), FILE);
  assert.deepEqual(ranges, [null, ...[700, 1400, 2100, 2800, 3500, 4200, 4900].map((at) => `bytes=${at}-`)]);
});

Deno.test("a broken download starts again where the server has no ranges, a wrong one, or no validator", async () => {
  await using server = new StoreServer([["file", FILE]]);
  const whole = () => respond(FILE, TAG);
  const wrongRange = () => respondInRange(FILE, new Headers({ range: "bytes=10-" }), TAG);
  for (const answers of [[cutAfter(700), whole, whole], [cutAfter(700), wrongRange], [cutAfter(700, {})]]) {
    server.answerNext(/file/, ...answers);
    assertBytes(await bytesOf(server.storage, "file"), FILE);
    assert.equal(server.lastRequest!.headers.get("range"), null);
  }
});

Deno.test("a file that changes during a broken download is never joined from both", async () => {
  for (const [changedAt, headers] of [[0, TAG], [4000, TAG], [0, {}]] as const) {
    await using server = new StoreServer([["file", FILE.with(changedAt, FILE[changedAt] ^ 1)]]);
    server.answerNext(/file/, cutAfter(700, headers));
    await assertFails(() => bytesOf(server.storage, "file"), "io", /changed while it was read/);
  }
});

Deno.test("update resumes a broken patch, also from a mirror with other ETags, and fetches no release", async () => {
  await using server = new StoreServer(RELEASES);
  using folder = temporaryFolder();
  await publish(server.storage, NAMES);
  const patch = server.files.get(server.manifest.patches[0].name)!;
  for (const etag of [`"${sha256(patch)}"`, '"mirror"']) {
    server.answerNext(/patch/, cutAfter(40, { etag }, patch));
    const result = await update(server.storage, folder.write("app", OLD));
    assert.deepEqual(result, { release: NAMES[1], method: "patch", fetchedBytes: patch.length });
  }
});

Deno.test("headers, password and query follow a redirect within the origin, and never out of it", async () => {
  await using home = new StoreServer([["moved", FILE], ["back", FILE]]);
  await using other = new StoreServer([["file", FILE]]);
  const secrets = { "x-api-key": "hush", "private-token": "hush", "cookie": "hush" };
  const storage = httpStorage(`${home.url.replace("//", "//me:hush@")}?key=hush`, {
    headers: secrets,
    ...QUICK_RETRIES,
  });
  const basic = `Basic ${btoa("me:hush")}`;
  const leaked = ({ lastRequest }: StoreServer) =>
    [lastRequest!.url, ...lastRequest!.headers.values()].filter((text) => text.includes("hush") || text === basic);
  for (const code of [301, 302, 303, 307, 308]) {
    home.answerNext(/file/, () => status(code, { location: "moved" }));
    assertBytes(await bytesOf(storage, "file"), FILE);
    assert.deepEqual(leaked(home), [basic, "hush", "hush", "hush"]);

    home.answerNext(/file/, () => status(code, { location: `${other.url}/file` }));
    assertBytes(await bytesOf(storage, "file"), FILE);
    assert.deepEqual(leaked(other), []);
  }
  home.intercept = (_, name) => name === "file" ? status(302, { location: `${other.url}/file` }) : undefined;
  other.answerNext(/file/, cutAfter(700));
  assertBytes(await bytesOf(storage, "file"), FILE);
  assert.deepEqual([other.lastRequest!.headers.get("range"), leaked(other)], ["bytes=700-", []]);

  other.answerNext(/file/, () => status(302, { location: `${home.url}/back` }));
  assertBytes(await bytesOf(storage, "file"), FILE);
  assert.deepEqual(leaked(home), []);

  other.takeWrites();
  await assertFails(() => create(storage, "file", "text"), "io", /302.*use the URL that it redirects to/);
  assert.deepEqual(other.requests, []);
});

Deno.test("a redirect in a circle, or away from HTTP, is refused", async () => {
  await using server = new StoreServer();
  using folder = temporaryFolder();
  for (
    const [location, message] of [["file", /over 20 times/], [`file://${folder.write("a", FILE)}`, /not HTTP/]] as const
  ) {
    server.intercept = () => status(302, { location });
    await assertFails(() => server.storage.read("file"), "io", message);
  }
});

Deno.test("a missing manifest is reported with its place, and a 403 with the likely permission", async () => {
  await using server = new StoreServer();
  using folder = temporaryFolder();
  const attempt = () => update(httpStorage(`${server.url}?key=hush`), `${folder.path}/app`);
  const { message } = await assertFails(attempt, "not-found");
  assert.equal(message, `the storage has no manifest.json: looked for ${server.url}/manifest.json`);
  server.intercept = () => status(403);
  await assertFails(attempt, "io", /manifest.json: the server said 403.*missing.*s3:ListBucket/);
});
