// s3:// storages: against MinIO, which checks the signatures, and against a mock for what MinIO cannot be made to do.
import { s3Settings } from "../../lib/release/http/s3_settings.ts";
import { publish, s3Storage, type S3StorageOptions } from "../../mod.ts";
import { mustRun } from "../packaging/outside.ts";
import { assert, assertBytes, assertFails } from "../support/assert.ts";
import { IS_DENO_CLI, isAvailable, NETWORK_CLI, temporaryFolder, testWith } from "../support/environment.ts";
import { checkContract, create } from "./contract.ts";
import {
  bytesOf,
  checkStorage,
  makeReleases,
  methodOfUpdate,
  QUICK_RETRIES,
  respondInRange,
  status,
  statuses,
  StoreServer,
} from "./server.ts";
import { MINIO, startMinio } from "./services.ts";

const RELEASES = makeReleases(3, 8000);
const NAMES = [...RELEASES.keys()];
const [, SECOND, NEWEST] = RELEASES.values();
const KEY = { AWS_ACCESS_KEY_ID: "id", AWS_SECRET_ACCESS_KEY: "hush" };

/** The mock's bucket is "store". */
function storageOn(server: StoreServer, options: S3StorageOptions = {}) {
  const credentials = { accessKeyId: "id", secretAccessKey: "hush", sessionToken: "token" };
  const endpoint = new URL(server.url).origin;
  return s3Storage("s3://store", { endpoint, region: "auto", credentials, ...QUICK_RETRIES, ...options });
}

function refusal(status: number, code: string, headers: Record<string, string> = {}): Response {
  const body = `<?xml version="1.0" encoding="UTF-8"?>\n<Error><Code>${code}</Code></Error>`;
  return new Response(body, { status, headers: { "content-type": "application/xml", ...headers } });
}

/** CI can install MinIO only where there is micromamba. */
function testWithMinio(name: string, fn: (t: Deno.TestContext) => Promise<void>) {
  if (isAvailable(MINIO) || isAvailable("micromamba")) return testWith([MINIO], name, fn);
  Deno.test(`${name} (needs minio)`, { ignore: true }, () => {});
}

testWithMinio("on MinIO", async (t) => {
  await using minio = await startMinio("apps");
  const { endpoint, credentials } = minio;
  const options = { endpoint, credentials, region: "us-east-1", retryDelayMs: 50, retries: 8 };

  await t.step("the storage creates once and loses no change", () => checkContract(s3Storage("s3://apps", options)));

  await t.step("names and prefixes that need escaping are signed as they are sent", async () => {
    const storage = s3Storage("s3://apps/a b+c/100%", options);
    for (const name of ["1.0+build (7)!.apk", "für/日本語 &='#~,;@$"]) {
      assert.ok(await create(storage, name, name));
      assert.equal(new TextDecoder().decode(await bytesOf(storage, name)), name);
    }
  });

  await t.step("the command publishes and updates by the AWS variables", async () => {
    const storage = s3Storage("s3://apps/editor", options);
    for (const [name, bytes] of RELEASES) await storage.create(name, ReadableStream.from([bytes]), bytes.length);
    await publish(storage, NAMES.slice(0, 2));
    const env = {
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
      AWS_SESSION_TOKEN: "",
      AWS_REGION: "us-east-1",
      AWS_ENDPOINT_URL_S3: endpoint,
    };
    const cli = IS_DENO_CLI ? NETWORK_CLI.toSpliced(2, 0, "--allow-env=AWS_*") : NETWORK_CLI;
    using folder = temporaryFolder();
    const path = folder.write("app", SECOND);
    await mustRun([...cli, "publish", "s3://apps/editor", ...NAMES, "--last=1"], { env });
    assert.match((await mustRun([...cli, "update", "s3://apps/editor/", path], { env })).stderr, /by a patch/);
    assertBytes(Deno.readFileSync(path), NEWEST);
  });

  await t.step("a wrong secret, key or bucket is named", async () => {
    const readWith = (change: object) => () =>
      s3Storage("s3://apps", { ...options, credentials: { ...credentials, ...change } }).read("a");
    await assertFails(readWith({ secretAccessKey: "wrong" }), "io", /check AWS_SECRET_ACCESS_KEY/);
    await assertFails(readWith({ accessKeyId: "wrong" }), "io", /check AWS_ACCESS_KEY_ID/);
    await assertFails(() => s3Storage("s3://other", options).read("a"), "io", /NoSuchBucket/);
  });
});

Deno.test("an s3:// URL leads where the options, and else the AWS variables, say", () => {
  const baseOf = (url: string | URL, variables: Record<string, string> = {}, options: S3StorageOptions = {}) =>
    s3Settings(url, options, (name) => ({ ...KEY, ...variables })[name]).base.href;
  assert.equal(baseOf("s3://apps"), "https://apps.s3.us-east-1.amazonaws.com/");
  assert.equal(
    baseOf("s3://apps/a/b/", { AWS_DEFAULT_REGION: "eu-west-1" }),
    "https://apps.s3.eu-west-1.amazonaws.com/a/b/",
  );
  assert.equal(
    baseOf("s3://a.b/c", { AWS_REGION: "cn-north-1", AWS_DEFAULT_REGION: "x" }),
    "https://s3.cn-north-1.amazonaws.com.cn/a.b/c/",
  );
  const general = { AWS_ENDPOINT_URL: "http://127.0.0.1:1/s3/" };
  const both = { ...general, AWS_ENDPOINT_URL_S3: "http://127.0.0.1:2" };
  assert.equal(baseOf(new URL("s3://apps/a b"), general), "http://127.0.0.1:1/s3/apps/a%20b/");
  assert.equal(baseOf("s3://apps", both), "http://127.0.0.1:2/apps/");
  assert.equal(baseOf("s3://apps", both, { endpoint: "http://127.0.0.1:3" }), "http://127.0.0.1:3/apps/");
});

Deno.test("a bad URL, endpoint or region is refused, and so is the lack of a key, which is sought nowhere else", async () => {
  const settings = (url: string, variables: Record<string, string>) => () =>
    s3Settings(url, {}, (name) => variables[name]);
  for (const url of ["s3://", "s3:///a", "s3://apps/../b", "s3://apps/a//b", "s3://id:hush@apps", "apps"]) {
    await assertFails(settings(url, KEY), "invalid-argument", /such as s3:/);
  }
  await assertFails(
    settings("s3://apps", { ...KEY, AWS_ENDPOINT_URL: "127.0.0.1:9000" }),
    "invalid-argument",
    /endpoint/,
  );
  await assertFails(settings("s3://apps", { ...KEY, AWS_REGION: "a.b/" }), "invalid-argument", /region/);
  await assertFails(settings("s3://apps", { AWS_ACCESS_KEY_ID: "id" }), "invalid-argument", /AWS_SECRET_ACCESS_KEY/);
});

Deno.test("a cache may keep patches for good and the manifest not at all, and the conditions are signed", async () => {
  await using server = new StoreServer(RELEASES);
  const written = new Map<string, Headers>();
  server.intercept = (method, name, headers) => void (method === "PUT" && written.set(name, headers));
  await publish(storageOn(server), NAMES, { last: 1 });
  const [patch, manifest] = server.stored.map((name) => written.get(name)!);
  assert.deepEqual([patch.get("cache-control"), manifest.get("cache-control")], [
    "max-age=31536000, immutable",
    "no-cache",
  ]);
  assert.match(patch.get("authorization")!, /^AWS4-HMAC-SHA256 Credential=id\/\d{8}\/auto\/s3\/.*;if-none-match;/);
  assert.equal(patch.get("x-amz-security-token"), "token");
});

Deno.test("S3's passing failures are ridden out, and a broken download is resumed", async () => {
  await using server = new StoreServer(RELEASES);
  const storage = storageOn(server);
  const failures = [[503, "SlowDown"], [409, "ConditionalRequestConflict"], [400, "RequestTimeout"]] as const;
  server.answerNext(/PUT .*patch/, ...failures.map(([status, code]) => () => refusal(status, code)));
  assert.deepEqual(statuses(await publish(storage, NAMES, { last: 1 })), ["complete", "made"]);
  assert.deepEqual(await checkStorage(server), [NAMES[1]]);
  server.answerNext(
    /app-3/,
    (_, __, headers) => respondInRange(NEWEST, headers, { etag: server.manifest.newest.etag! }, 99),
  );
  assert.equal(await methodOfUpdate(storage, new Uint8Array(0), NEWEST), "download");
  assert.equal(server.lastRequest!.headers.get("range"), "bytes=99-");
});

Deno.test("a store that ignores conditions gets no patch and no manifest, unless runs never overlap", async () => {
  await using server = new StoreServer(RELEASES);
  server.intercept = (method, name, _, body) =>
    method === "PUT" ? (server.files.set(name, body), status(200)) : undefined;
  await assertFails(() => publish(storageOn(server), NAMES), "unsupported", /ignores If-Match.*--single-writer/);
  assert.deepEqual([...server.files.keys()], [...NAMES, "deltapuff-probe"]);
  await publish(storageOn(server, { singleWriter: true }), NAMES, { last: 1 });
  assert.deepEqual(await checkStorage(server), [NAMES[1]]);
});

Deno.test("S3's refusals come with what to do", async () => {
  await using server = new StoreServer();
  const storage = storageOn(server);
  server.intercept = () => refusal(403, "AccessDenied");
  await assertFails(() => storage.read("a"), "io", /AccessDenied.*s3:ListBucket/);
  await assertFails(() => create(storage, "a", "text"), "io", /AccessDenied.*s3:PutObject/);
  server.intercept = () => refusal(301, "PermanentRedirect", { "x-amz-bucket-region": "eu-west-1" });
  await assertFails(() => storage.read("a"), "io", /set AWS_REGION to eu-west-1/);
  server.intercept = () => refusal(501, "NotImplemented");
  await assertFails(() => create(storage, "a", "text"), "io", /--single-writer/);
  // Its answer to the probe, whose If-Match names a file that does not exist.
  server.answerNext(/probe/, () => refusal(404, "NoSuchKey"));
  assert.ok(await create(storage, "a", "text"));
});

Deno.test("neither signature nor session token follows a redirect to another origin", async () => {
  await using server = new StoreServer();
  await using other = new StoreServer(RELEASES);
  server.intercept = (_, name) => status(307, { location: `${other.url}/${name}` });
  assertBytes(await bytesOf(storageOn(server), NAMES[2]), NEWEST);
  assert.deepEqual([...other.lastRequest!.headers.keys()].filter((name) => /auth|amz/.test(name)), []);
});
