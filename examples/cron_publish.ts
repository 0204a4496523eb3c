// Keeps the patches of a storage up to date, on a host with little memory, no files and no workers.
// The build uploads each release to STORAGE_URL, and then adds its name as a line to releases.txt there.
// With a private key in SIGN_KEY, the manifest is signed.
//
//   deno run --unstable-cron --allow-net --allow-env=STORAGE_URL,STORAGE_TOKEN,SIGN_KEY examples/cron_publish.ts
import { httpStorage, publish } from "../mod.ts";

const storage = httpStorage(Deno.env.get("STORAGE_URL")!, {
  headers: { authorization: `Bearer ${Deno.env.get("STORAGE_TOKEN")}` },
});
const stop = new AbortController();
let lastRun: Promise<void> = Promise.resolve();

async function publishListed(signal: AbortSignal): Promise<void> {
  const list = await new Response(await storage.read("releases.txt", signal)).text();
  const releases = list.split(/[\r\n]/).map((line) => line.trim()).filter(Boolean);
  const signKey = Deno.env.get("SIGN_KEY");
  console.log(
    await publish(storage, releases, { timeBudgetMs: 45_000, memory: 400 * 2 ** 20, jobs: 1, signKey, signal }),
  );
}

Deno.cron("publish patches", "*/10 * * * *", () => {
  lastRun = publishListed(stop.signal).catch((error) => {
    if (!stop.signal.aborted) throw error;
    console.log("stopped; the next run will find the patches that are done");
  });
  return lastRun;
});

// A host sends this before it takes the instance away.
Deno.addSignalListener("SIGINT", async () => {
  stop.abort();
  await Promise.allSettled([lastRun]);
  Deno.exit();
});
