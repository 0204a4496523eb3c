// What a client remembers of the last signed manifest. A replayed one has a valid signature, so only this shows it up.
import { ascii } from "../base/bytes.ts";
import { corrupt, isBadData, messageOf } from "../base/errors.ts";
import { KIB } from "../base/limits.ts";
import { Inputs } from "../io/input.ts";
import { openOutput } from "../io/output.ts";
import { unlessMissing } from "../io/shared_folder.ts";
import { parseJson } from "./json_field.ts";
import { type Manifest, MANIFEST_NAME } from "./manifest.ts";
import { untrusted } from "./signature.ts";

export const STATE_SUFFIX = ".deltapuff-state";
const MAX_STATE_BYTES = 64 * KIB;

interface State {
  product: string | undefined;
  sequence: number;
  /** Of that manifest's newest release. */
  sha256: string;
}

export function checkProduct(expected: string | undefined, { product }: Manifest): void {
  if (expected === undefined || product === expected) return;
  const named = product === undefined ? "names no product" : `is for ${JSON.stringify(product)}`;
  throw untrusted(`${MANIFEST_NAME} ${named}, and this is ${JSON.stringify(expected)}`);
}

/** Refuses a manifest that is older than the remembered one, or another product's, and remembers any newer one. */
export async function advanceState(path: string, manifest: Manifest): Promise<void> {
  const { product, sequence = 0, newest } = manifest;
  const seen = await unlessMissing(() => readState(path));
  checkProduct(seen?.product, manifest);
  if (seen && sequence <= seen.sequence) {
    // A cache may well have an earlier manifest of the same release, with fewer patches.
    if (newest.sha256 === seen.sha256) return;
    throw untrusted(`${MANIFEST_NAME} offers ${newest.name}, but is older than a manifest that ${path} remembers`);
  }
  const state: State = { product, sequence, sha256: newest.sha256 };
  using output = openOutput(path, { isDurable: true });
  await output.write(ascii(`${JSON.stringify(state)}\n`));
  await output.commit();
}

async function readState(path: string): Promise<State> {
  using inputs = new Inputs();
  const bytes = await inputs.reader(path, path).peek(MAX_STATE_BYTES);
  try {
    const root = parseJson(bytes, path);
    return {
      product: root.optional("product")?.text(),
      sequence: root.member("sequence").count(),
      sha256: root.member("sha256").sha256(),
    };
  } catch (error) {
    throw isBadData(error) ? corrupt(`${messageOf(error)}; delete it to accept any signed manifest again`) : error;
  }
}
