import { awaitedLater } from "../../lib/base/promises.ts";
import type { Pool } from "../../lib/pool/pool.ts";
import type { Task } from "../../lib/pool/task.ts";

/** Shows `listener` the output of every run of a task on this pool. */
export function watchTask<Input, Output>(pool: Pool, watched: Task<Input, Output>, listener: (output: Output) => void) {
  const run = pool.run.bind(pool);
  pool.run = (task, input) =>
    awaitedLater(
      run(task, input).then((output) => {
        if (task.name === watched.name) listener(output as never);
        return output;
      }),
    );
}
