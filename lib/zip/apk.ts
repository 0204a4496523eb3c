// What Android asks of the entries of an APK.
import type { Catalog } from "./catalog.ts";
import { METHOD_STORED } from "./records.ts";

/** An archive that has this entry is taken for an APK. */
export const ANDROID_MANIFEST = "AndroidManifest.xml";
/** Android 11 and later install an app that targets them only if this is stored and aligned. */
export const RESOURCE_TABLE = "resources.arsc";
const NATIVE_LIBRARY = /^lib\/[^/]+\/[^/]+\.so$/;
export const MAX_PAGE_BYTES = 16384;
export const WORD_BYTES = 4;

/** Android maps stored entries into memory: libraries by pages, the rest by words. */
export function apkAlign(name: string, method: number): number {
  if (method !== METHOD_STORED) return 1;
  return name.endsWith(".so") ? MAX_PAGE_BYTES : WORD_BYTES;
}

/**
 * Whether the app may count on mapping this entry: because it could map the one that is replaced, or because it maps
 * its other libraries, which `extractNativeLibs="false"` asks for all of them.
 */
export function isMappedInApk(name: string, catalog: Catalog): boolean {
  const former = catalog.findEvenIfRemoved(name);
  if (former) return former.record.method === METHOD_STORED;
  if (!NATIVE_LIBRARY.test(name)) return false;
  return catalog.visible().some((other) => other.record.method === METHOD_STORED && NATIVE_LIBRARY.test(other.name));
}
