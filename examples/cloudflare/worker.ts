// A Cloudflare Worker that keeps the patches in an R2 bucket up to date. wrangler.toml has its schedule and its bucket.
// The build uploads each release to the bucket, and then adds its name as a line to releases.txt there.
// With a private key in the secret SIGN_KEY, the manifest is signed.
import { publish } from "@deltapuff/deltapuff";
import { type Bucket, r2Storage } from "./r2_storage.ts";

interface Env {
  RELEASES: Bucket;
  SIGN_KEY?: string;
}

export default {
  async scheduled(_controller: unknown, env: Env): Promise<void> {
    const storage = r2Storage(env.RELEASES);
    const list = await new Response(await storage.read("releases.txt")).text();
    const releases = list.split(/[\r\n]/).map((line) => line.trim()).filter(Boolean);
    // The smallest budget that there is. The releases and their inflated data come on top of it.
    const result = await publish(storage, releases, {
      timeBudgetMs: 20_000,
      memory: 64 * 2 ** 20,
      signKey: env.SIGN_KEY,
    });
    console.log(JSON.stringify(result));
  },
};
