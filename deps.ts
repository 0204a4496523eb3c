// The run-time dependencies. Specifiers are in full because a module imported by URL gets no import map, and each
// loads on first use because most runs need none.
import { DeltapuffError } from "./lib/base/errors.ts";

/** A request for aws4fetch to sign with AWS Signature Version 4. */
export interface AwsRequest {
  method: string;
  url: string;
  headers: Record<string, string>;
  service: string;
  region: string;
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export interface Aws4fetch {
  AwsV4Signer: new (request: AwsRequest) => { sign(): Promise<{ headers: Headers }> };
}

export function loadAws4fetch(): Promise<Aws4fetch> {
  return load<Aws4fetch>("s3:// storages", "aws4fetch@1.0.20", () => import("npm:aws4fetch@1.0.20"));
}

/** Deno fetches a package by itself, unless it is offline or the project has a package.json. */
export async function load<T>(users: string, name: string, importIt: () => Promise<object>): Promise<T> {
  try {
    const module = await importIt();
    return ("default" in module ? module.default : module) as T;
  } catch (cause) {
    const message = `${users} need the npm package ${name}, which could not be loaded; ` +
      `run "npm install ${name}" in a project with a package.json, or else "deno cache npm:${name}" while online`;
    throw new DeltapuffError("unsupported", message, { cause });
  }
}
