// The worker of clients, which loads no diff code.
import { offer } from "../lib/pool/worker.ts";
import { APPLY_TASKS } from "./apply_tasks.ts";

offer(import.meta.url, APPLY_TASKS);
