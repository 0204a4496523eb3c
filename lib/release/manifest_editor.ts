// The publisher's reading and writing of the manifest.
import { equalBytes } from "../base/bytes.ts";
import { invalidArgument } from "../base/errors.ts";
import type { Limits } from "../base/limits.ts";
import { type Findings, merge, type Standing, standing } from "./history.ts";
import type { PrivateKey } from "./keys.ts";
import { encodeManifest, type Manifest, MANIFEST_NAME, manifestJson, manifestOf, readManifest } from "./manifest.ts";
import { checkUnchanged } from "./publication.ts";
import { claimedSigners, sign, validSigners } from "./signature.ts";
import type { ReleaseStorage } from "./storage.ts";
import { callStorage, openStored } from "./transfer.ts";

export interface EditorSettings {
  storage: ReleaseStorage;
  releases: readonly string[];
  forceOrder: boolean;
  product: string | undefined;
  /** None if the manifest is not to be signed. */
  keys: readonly PrivateKey[];
  limits: Limits;
}

/** The manifest in the storage, as one run sees it. */
export interface ManifestView {
  standing: Standing;
  published?: Manifest;
  /** The same, unless the run signs and the manifest has no signature of the run's: it would sign a stranger's words. */
  trusted?: Manifest;
  /** Whether it has the signatures that the run would give it. */
  isSignedAlike?: boolean;
}

export class ManifestEditor {
  readonly #settings: EditorSettings;

  constructor(settings: EditorSettings) {
    this.#settings = settings;
  }

  async read(signal: AbortSignal): Promise<ManifestView> {
    const opened = await openStored(this.#settings.storage, { name: MANIFEST_NAME }, signal);
    return this.#view(opened?.body, signal);
  }

  /** Decides afresh on the manifest as it is now. Gives false if a later release has got there first. */
  async write(found: Findings, signal: AbortSignal): Promise<boolean> {
    let isCurrent = false;
    const change = async (stream: ReadableStream<Uint8Array> | undefined): Promise<Uint8Array | undefined> => {
      const view = await this.#view(stream, signal);
      signal.throwIfAborted();
      isCurrent = view.standing === "ahead" || view.standing === "level";
      return isCurrent ? await this.#changed(view, found) : undefined;
    };
    await callStorage(
      "store",
      MANIFEST_NAME,
      () => this.#settings.storage.modify(MANIFEST_NAME, change, signal),
      signal,
    );
    return isCurrent;
  }

  async #view(stream: ReadableStream<Uint8Array> | undefined, signal: AbortSignal): Promise<ManifestView> {
    const { releases, forceOrder, product, keys, limits } = this.#settings;
    if (!stream) return { standing: "ahead" };
    const root = await readManifest(stream, limits, signal);
    const published = manifestOf(root);
    const claimedCount = claimedSigners(root).length;
    if (claimedCount > 0 && keys.length === 0) {
      throw invalidArgument(
        `${MANIFEST_NAME} is signed, and clients would refuse it unsigned; add --sign-key or signKey`,
      );
    }
    if (product !== undefined && product !== (published.product ?? product)) {
      throw invalidArgument(
        `the storage is that of ${JSON.stringify(published.product)}, not ${JSON.stringify(product)}`,
      );
    }
    const validCount = (await validSigners(root, keys)).length;
    const isTrusted = keys.length === 0 || validCount > 0;
    if (!isTrusted && product === undefined && published.product !== undefined) {
      throw invalidArgument(
        `${MANIFEST_NAME} names a product, but not under this key; confirm it with --product or product`,
      );
    }
    return {
      standing: standing(releases, published, forceOrder),
      published,
      trusted: isTrusted ? published : undefined,
      isSignedAlike: validCount === keys.length && claimedCount === keys.length,
    };
  }

  /** Undefined if there is nothing new to write. */
  async #changed(view: ManifestView, found: Findings): Promise<Uint8Array | undefined> {
    const { keys, product } = this.#settings;
    const { trusted } = view;
    const isLevel = view.standing === "level";
    if (isLevel) checkUnchanged(view.published!.newest, found.newest);
    const merged = merge(isLevel ? trusted : undefined, found);
    const manifest = { ...merged, product: product ?? trusted?.product, sequence: trusted?.sequence };
    if (trusted && view.isSignedAlike && equalBytes(encodeManifest(manifest), encodeManifest(trusted))) {
      return undefined;
    }
    if (keys.length === 0) return encodeManifest(manifest);
    // By the clock, so that it still grows after the manifest was deleted or the key was replaced.
    manifest.sequence = Math.max(Date.now(), (manifest.sequence ?? 0) + 1);
    return encodeManifest(manifest, await sign(manifestJson(manifest), keys));
  }
}
