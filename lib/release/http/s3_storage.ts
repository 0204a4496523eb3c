import { loadAws4fetch } from "../../../deps.ts";
import { NO_BYTES, toHex } from "../../base/bytes.ts";
import { unsupported } from "../../base/errors.ts";
import { Sha256 } from "../../io/checksums.ts";
import type { ReleaseStorage } from "../storage.ts";
import { type S3Settings, s3Settings, type S3StorageOptions } from "./s3_settings.ts";
import { type Refusal, Server, type Site } from "./server.ts";
import { serverStorage, SINGLE_WRITER_ADVICE } from "./server_storage.ts";

/** It comes to exist, empty, only in a store that ignores the condition. */
const PROBE_NAME = "deltapuff-probe";
const FALSE_CONDITION = { "if-match": `"${"0".repeat(32)}"` };

const ADVICE_BY_CODE = new Map([
  ["InvalidAccessKeyId", "check AWS_ACCESS_KEY_ID, and that the endpoint is that of the key's store"],
  ["SignatureDoesNotMatch", "check AWS_SECRET_ACCESS_KEY"],
  ["ExpiredToken", "renew the credentials"],
  ["RequestTimeTooSkewed", "set this machine's clock"],
  ["NoSuchBucket", "check the bucket's name and the endpoint"],
  ["AuthorizationHeaderMalformed", "set AWS_REGION to the bucket's region"],
  ["NotImplemented", `it may lack conditional writes; ${SINGLE_WRITER_ADVICE}`],
]);

/**
 * A storage under `s3://bucket/prefix`, in Amazon S3, Cloudflare R2 or another compatible store. What the options leave
 * out comes from the usual AWS variables. Before its first write it makes sure that the store honours conditions.
 */
export function s3Storage(url: string | URL, options: S3StorageOptions = {}): ReleaseStorage {
  const server = new Server(siteOf(s3Settings(url, options)), options);
  let isChecked = false;
  async function checkConditions(signal?: AbortSignal): Promise<void> {
    isChecked ||= await honoursConditions(server, signal);
    if (!isChecked) throw unsupported(`the store of ${url} ignores If-Match on writes; ${SINGLE_WRITER_ADVICE}`);
  }
  return serverStorage(server, { singleWriter: options.singleWriter, checkConditions });
}

function siteOf({ base, region, credentials }: S3Settings): Site {
  return {
    base,
    advise,
    async credentials(method, url, headers, body = NO_BYTES) {
      const { AwsV4Signer } = await loadAws4fetch();
      // With the hash, the store refuses an upload that was damaged on the way.
      const signed = { ...headers, "x-amz-content-sha256": toHex(new Sha256().update(body).digest()) };
      const signer = new AwsV4Signer({ ...credentials, service: "s3", region, method, url: url.href, headers: signed });
      return (await signer.sign()).headers;
    },
  };
}

/** Google Cloud Storage, for one, takes the header and ignores it. Older MinIO does so only for a missing file. */
async function honoursConditions(server: Server, signal?: AbortSignal): Promise<boolean> {
  const isWritten = (): Promise<boolean> =>
    server.backoff(signal).attempt(() => server.put(PROBE_NAME, new Uint8Array(0), FALSE_CONDITION, signal));
  return !await isWritten() || !await isWritten();
}

function advise({ action, status, code, headers }: Refusal): string | undefined {
  const region = headers.get("x-amz-bucket-region");
  if (status !== 403 && region !== null && /^[\w-]+$/.test(region)) return `set AWS_REGION to ${region}`;
  const known = ADVICE_BY_CODE.get(code ?? "");
  if (known !== undefined || status !== 403) return known;
  return action === "fetch"
    ? "the key needs s3:GetObject, and s3:ListBucket, without which S3 says this of a missing file too"
    : "the key needs s3:PutObject";
}
