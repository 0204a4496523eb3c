// Keeps the patches of a storage up to date, on a host with little memory and no workers.
// The build uploads each release to STORAGE_URL, and then adds its name as a line to releases.txt there.
//
//   deno run --unstable-cron --allow-net --allow-env=STORAGE_URL,STORAGE_TOKEN examples/cron_publish.ts
import { httpStorage, publish } from "../mod.ts";

const storage = httpStorage(Deno.env.get("STORAGE_URL")!, {
  headers: { authorization: `Bearer ${Deno.env.get("STORAGE_TOKEN")}` },
});

Deno.cron("publish patches", "*/10 * * * *", async () => {
  const releases = (await new Response(await storage.read("releases.txt")).text()).split(/\r?\n/).filter(Boolean);
  console.log(await publish(storage, releases, { last: 5, timeBudgetMs: 45_000, memory: 256 * 2 ** 20, jobs: 1 }));
});
