// Where an s3:// URL leads and who signs for it, from the options and the usual AWS variables.
import { invalidArgument } from "../../base/errors.ts";
import { environmentVariable } from "../../host/environment.ts";
import { tryIo } from "../../io/files.ts";
import type { ServerOptions } from "./options.ts";
import { encodePath, isHttp } from "./server.ts";

/** An access key of S3 or a compatible store. */
export interface S3Credentials {
  /** The key's id. */
  accessKeyId: string;
  /** Its secret. */
  secretAccessKey: string;
  /** The token that goes with a temporary key. */
  sessionToken?: string;
}

/** Options of `s3Storage`. */
export interface S3StorageOptions extends ServerOptions {
  /** Default: `AWS_ACCESS_KEY_ID`, `AWS_SECRET_ACCESS_KEY` and `AWS_SESSION_TOKEN`. */
  credentials?: S3Credentials;
  /** Default: `AWS_REGION`, `AWS_DEFAULT_REGION`, or "us-east-1". */
  region?: string;
  /** The URL of a store other than Amazon's, without the bucket. Default: `AWS_ENDPOINT_URL_S3` or `AWS_ENDPOINT_URL`. */
  endpoint?: string | URL;
}

export interface S3Settings {
  /** The HTTP URL of the prefix, ending in a slash. */
  base: URL;
  region: string;
  credentials: S3Credentials;
}

/** R2 takes it for its own "auto". */
const DEFAULT_REGION = "us-east-1";
/** As for the AWS command line, the prefix is taken letter for letter, not percent-decoded. */
const S3_URL = /^s3:\/\/([a-z0-9][\w.-]*)(?:\/(.*))?$/is;
/** Amazon's certificates do not cover a bucket with dots. */
const HOST_LABEL = /^[a-z0-9-]+$/;

export function s3Settings(
  url: string | URL,
  options: S3StorageOptions,
  readVariable: (name: string) => string | undefined = environmentVariable,
): S3Settings {
  const variable = (name: string): string | undefined => tryIo("read", name, () => readVariable(name));
  const [, bucket, prefix = ""] = S3_URL.exec(url instanceof URL ? decodeURI(url.href) : url) ?? [];
  const parts = prefix === "" ? [] : prefix.replace(/\/$/, "").split("/");
  if (bucket === undefined || parts.some((part) => /^\.{0,2}$/.test(part) || !part.isWellFormed())) {
    throw invalidArgument("the storage needs a URL such as s3://bucket/prefix");
  }
  const credentials = checkCredentials(
    options.credentials ?? {
      accessKeyId: variable("AWS_ACCESS_KEY_ID"),
      secretAccessKey: variable("AWS_SECRET_ACCESS_KEY"),
      sessionToken: variable("AWS_SESSION_TOKEN"),
    },
  );
  const region = options.region ?? variable("AWS_REGION") ?? variable("AWS_DEFAULT_REGION") ?? DEFAULT_REGION;
  if (!/^[\w-]+$/.test(region)) throw invalidArgument(`the region must be a name such as eu-west-1, not ${region}`);
  const endpoint = options.endpoint ?? variable("AWS_ENDPOINT_URL_S3") ?? variable("AWS_ENDPOINT_URL");
  const base = endpoint === undefined ? amazonUrl(bucket, region) : bucketUrl(endpoint, bucket);
  base.pathname += parts.map((part) => `${encodePath(part)}/`).join("");
  return { base, region, credentials };
}

function checkCredentials({ accessKeyId, secretAccessKey, sessionToken }: Partial<S3Credentials>): S3Credentials {
  if (!accessKeyId || !secretAccessKey) {
    throw invalidArgument(
      "an s3:// storage needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY; read a public bucket by its https: URL",
    );
  }
  // These go into headers, and the runtime's message would repeat them.
  if (/[^!-~]/.test(accessKeyId + (sessionToken ?? ""))) {
    throw invalidArgument("the access key's id or session token has a character that none can have");
  }
  return { accessKeyId, secretAccessKey, sessionToken };
}

function amazonUrl(bucket: string, region: string): URL {
  const host = `s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
  return new URL(HOST_LABEL.test(bucket) ? `https://${bucket}.${host}/` : `https://${host}/${bucket}/`);
}

function bucketUrl(endpoint: string | URL, bucket: string): URL {
  const url = URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  if (!url || !isHttp(url) || url.username || url.password || url.search) {
    throw invalidArgument("the S3 endpoint must be an http: or https: URL with no password and no query");
  }
  url.pathname = `${url.pathname.replace(/\/$/, "")}/${bucket}/`;
  return url;
}
