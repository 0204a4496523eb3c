// Counts the tasks that workers finish: the pool falls back silently, so right bytes alone prove nothing.
export const finished = { tasks: 0 };

function count(reply) {
  if ("output" in reply) finished.tasks++;
}

if (globalThis.Deno || globalThis.document) {
  globalThis.Worker = class extends Worker {
    constructor(...args) {
      super(...args);
      this.addEventListener("message", ({ data }) => count(data));
    }
  };
} else globalThis.process.on("worker", (worker) => worker.on("message", count));
