import type { ReleaseStorage } from "@deltapuff/deltapuff";

/** The part of an R2 binding that is used here. A write whose condition fails gives null. */
export interface Bucket {
  get(key: string): Promise<{ body: ReadableStream<Uint8Array>; etag: string } | null>;
  put(key: string, value: ArrayBuffer | Uint8Array, options: PutOptions): Promise<object | null>;
}

interface PutOptions {
  onlyIf: { etagMatches: string } | { etagDoesNotMatch: string };
  httpMetadata: { cacheControl: string; contentType?: string };
}

const IF_ABSENT = { etagDoesNotMatch: "*" };

export function r2Storage(bucket: Bucket): ReleaseStorage {
  return {
    read: async (name) => (await bucket.get(name))?.body,
    async create(name, content) {
      // R2 takes no stream of unknown length.
      const bytes = await new Response(content).arrayBuffer();
      const httpMetadata = { cacheControl: "max-age=31536000, immutable" };
      return await bucket.put(name, bytes, { onlyIf: IF_ABSENT, httpMetadata }) !== null;
    },
    async modify(name, change) {
      while (true) {
        const current = await bucket.get(name);
        const changed = await change(current?.body);
        if (!changed) return;
        const onlyIf = current ? { etagMatches: current.etag } : IF_ABSENT;
        const httpMetadata = { cacheControl: "no-cache", contentType: "application/json" };
        if (await bucket.put(name, changed, { onlyIf, httpMetadata })) return;
      }
    },
  };
}
