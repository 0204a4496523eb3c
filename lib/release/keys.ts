// Ed25519 keys in PEM (RFC 7468 and 8410), as OpenSSL reads and writes them.
import { DeltapuffError, invalidArgument, messageOf, unsupported } from "../base/errors.ts";

/** A key pair, each half as the text of a PEM file. */
export interface KeyPair {
  /** PKCS #8, for `publish`. It is not encrypted, so keep it secret. */
  privateKey: string;
  /** SubjectPublicKeyInfo, for `update`. */
  publicKey: string;
}

export interface PublicKey {
  /** Its 32 bytes in base64, by which a signature names it. */
  id: string;
  verifier: CryptoKey;
}

export interface PrivateKey extends PublicKey {
  signer: CryptoKey;
}

type Bytes = Uint8Array<ArrayBuffer>;
type Kind = "PRIVATE KEY" | "PUBLIC KEY";

export const ALGORITHM = { name: "Ed25519" };
const PEM_BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END \1-----/gs;
const HOW_TO_MAKE = 'make one with "deltapuff keygen" or "openssl genpkey -algorithm ed25519"';

/**
 * Makes an Ed25519 key pair for signed manifests.
 *
 * @example
 * ```ts
 * import { generateKeyPair } from "../../mod.ts";
 *
 * const { publicKey } = await generateKeyPair();
 * console.log(publicKey.split("\n")[0]); // -----BEGIN PUBLIC KEY-----
 * ```
 */
export async function generateKeyPair(): Promise<KeyPair> {
  const pair = await withEd25519(() => crypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"])) as CryptoKeyPair;
  return {
    privateKey: toPem("PRIVATE KEY", await crypto.subtle.exportKey("pkcs8", pair.privateKey)),
    publicKey: toPem("PUBLIC KEY", await crypto.subtle.exportKey("spki", pair.publicKey)),
  };
}

/** Each text may hold several keys. `label` names them in errors. */
export function importPublicKeys(texts: string | readonly string[], label: string): Promise<PublicKey[]> {
  return importAll(texts, "PUBLIC KEY", label, async (der) => {
    return publicKeyOf(await crypto.subtle.importKey("spki", der, ALGORITHM, true, ["verify"]));
  });
}

export function importPrivateKeys(texts: string | readonly string[], label: string): Promise<PrivateKey[]> {
  return importAll(texts, "PRIVATE KEY", label, async (der) => {
    const signer = await crypto.subtle.importKey("pkcs8", der, ALGORITHM, true, ["sign"]);
    // Web Crypto has no other way from a private key to its public one.
    const { kty, crv, x } = await crypto.subtle.exportKey("jwk", signer);
    const verifier = await crypto.subtle.importKey("jwk", { kty, crv, x }, ALGORITHM, true, ["verify"]);
    return { ...await publicKeyOf(verifier), signer };
  });
}

export function toBase64(buffer: ArrayBuffer): string {
  return btoa(String.fromCharCode(...new Uint8Array(buffer)));
}

export function fromBase64(text: string): Bytes {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

/** An Ed25519 key is short enough for one line. */
function toPem(kind: Kind, der: ArrayBuffer): string {
  return `-----BEGIN ${kind}-----\n${toBase64(der)}\n-----END ${kind}-----\n`;
}

async function publicKeyOf(verifier: CryptoKey): Promise<PublicKey> {
  return { id: toBase64(await crypto.subtle.exportKey("raw", verifier)), verifier };
}

/** No key at all is refused: it would turn the signing or the check off without a word. */
async function importAll<Key extends PublicKey>(
  texts: string | readonly string[],
  kind: Kind,
  label: string,
  importOne: (der: Bytes) => Promise<Key>,
): Promise<Key[]> {
  const keys = new Map<string, Key>();
  for (const body of [texts].flat().flatMap((text) => bodiesOf(text, kind, label))) {
    const key = await withEd25519(async () => await importOne(fromBase64(body))).catch((error) => {
      if (error instanceof DeltapuffError) throw error;
      throw invalidArgument(`${label} is damaged, or is not an Ed25519 key; ${HOW_TO_MAKE}`);
    });
    keys.set(key.id, key);
  }
  if (keys.size === 0) throw invalidArgument(`${label} is an empty list`);
  return [...keys.values()];
}

/** The base64 of each key. No message quotes the text, which may be a secret. */
function bodiesOf(text: unknown, kind: Kind, label: string): string[] {
  const blocks = typeof text === "string" ? [...text.matchAll(PEM_BLOCK)] : [];
  const other = blocks.find((block) => block[1] !== kind)?.[1];
  if (other === "ENCRYPTED PRIVATE KEY") throw invalidArgument(`${label} is encrypted; decrypt it with "openssl pkey"`);
  if (other !== undefined) throw invalidArgument(`${label} must hold a ${kind}, but has "BEGIN ${other}"`);
  if (blocks.length === 0) throw invalidArgument(`${label} is not a key in PEM, with "-----BEGIN ${kind}-----"`);
  if (String(text).split("-----BEGIN ").length > blocks.length + 1) {
    throw invalidArgument(`a key of ${label} is cut short`);
  }
  // A key in an environment variable often has its line ends spelled out.
  return blocks.map((block) => block[2].replace(/\\[rn]|\s/g, ""));
}

async function withEd25519<T>(call: () => Promise<T>): Promise<T> {
  try {
    return await call();
  } catch (error) {
    if (!(error instanceof Error) || error.name !== "NotSupportedError") throw error;
    throw unsupported(`this runtime has no Ed25519: ${messageOf(error)}`);
  }
}
