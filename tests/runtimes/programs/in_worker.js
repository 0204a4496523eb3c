// A Cloudflare Worker.
import { runJob } from "./job.js";

export default {
  fetch: async (request) => Response.json({ report: await runJob(await request.json()), usedWorkers: false }),
};
