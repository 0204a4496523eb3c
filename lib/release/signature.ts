// Frozen: the signatures of a manifest, as docs/publishing.md specifies them. They lie in it, so both change as one.
import { ascii } from "../base/bytes.ts";
import { corrupt, DeltapuffError } from "../base/errors.ts";
import type { Field } from "./json_field.ts";
import { ALGORITHM, fromBase64, type PrivateKey, type PublicKey, toBase64 } from "./keys.ts";
import { MANIFEST_NAME } from "./manifest.ts";

export interface Signature {
  publicKey: string;
  signature: string;
}

/** Keeps a signature that the same key made for another purpose from passing for a manifest's. */
const CONTEXT = "deltapuff manifest\n";
/** The base64 of 64 bytes. */
const SIGNATURE_TEXT = /^[A-Za-z0-9+/]{86}==$/;
/** A manifest has four levels. The bound keeps a hostile one from overflowing the stack. */
const MAX_DEPTH = 32;

export function untrusted(message: string): DeltapuffError {
  return new DeltapuffError("untrusted", message);
}

export function sign(json: object, keys: readonly PrivateKey[]): Promise<Signature[]> {
  const message = messageOf(json);
  return Promise.all(keys.map(async ({ id, signer }) => ({
    publicKey: id,
    signature: toBase64(await crypto.subtle.sign(ALGORITHM, signer, message)),
  })));
}

/** The ids of the keys that a manifest claims to be signed with. */
export function claimedSigners(root: Field): unknown[] {
  return signaturesIn(root).map((entry) => entry?.publicKey);
}

/** Those of the keys whose signatures hold. */
export async function validSigners(root: Field, keys: readonly PublicKey[]): Promise<PublicKey[]> {
  const valid: PublicKey[] = [];
  for (const key of keys) {
    const text = signaturesIn(root).find((entry) => entry?.publicKey === key.id)?.signature;
    if (typeof text !== "string" || !SIGNATURE_TEXT.test(text)) continue;
    if (await crypto.subtle.verify(ALGORITHM, key.verifier, fromBase64(text), messageOf(root.object()))) {
      valid.push(key);
    }
  }
  return valid;
}

/** One of the keys is enough. */
export async function checkSigned(root: Field, keys: readonly PublicKey[]): Promise<void> {
  if ((await validSigners(root, keys)).length > 0) return;
  const claimed = claimedSigners(root);
  if (claimed.length === 0) throw untrusted(`${MANIFEST_NAME} is not signed`);
  if (keys.some(({ id }) => claimed.includes(id))) throw untrusted(`${MANIFEST_NAME} was altered after it was signed`);
  throw untrusted(`${MANIFEST_NAME} is signed with another key`);
}

function signaturesIn(root: Field): (Partial<Record<keyof Signature, unknown>> | null)[] {
  const { signatures } = root.object();
  return Array.isArray(signatures) ? signatures : [];
}

/** It covers the fields that this release does not know too, and no layout, which an editor or git may change. */
function messageOf(json: object): Uint8Array<ArrayBuffer> {
  return ascii(CONTEXT + canonical({ ...json, signatures: undefined }, 0)) as Uint8Array<ArrayBuffer>;
}

/** RFC 8785: no white space, members in the order of their names, and values as JavaScript writes them. */
function canonical(value: unknown, depth: number): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (depth > MAX_DEPTH) throw corrupt(`${MANIFEST_NAME} is nested too deeply`);
  if (Array.isArray(value)) return `[${value.map((item) => canonical(item, depth + 1)).join(",")}]`;
  const members = Object.entries(value)
    .filter(([, member]) => member !== undefined)
    .sort(([left], [right]) => left < right ? -1 : 1)
    .map(([name, member]) => `${JSON.stringify(name)}:${canonical(member, depth + 1)}`);
  return `{${members.join(",")}}`;
}
