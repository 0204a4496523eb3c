/**
 * A function of one argument that touches nothing else, so that it gives the same result in a worker and inline. A
 * worker finds it by its name, which a file of workers/ lists.
 */
export interface Task<Input, Output> {
  readonly name: string;
  run(input: Input): Output;
}

export type AnyTask = Task<never, unknown>;

/** The tasks of the modules that this thread has loaded. */
export const declaredTasks = new Map<string, AnyTask>();

export function task<Input, Output>(name: string, run: (input: Input) => Output): Task<Input, Output> {
  const declared = { name, run };
  declaredTasks.set(name, declared);
  return declared;
}

/** The buffers of all typed arrays in a message, but for shared ones. */
export function buffersIn(value: unknown, found: Set<ArrayBuffer> = new Set()): Set<ArrayBuffer> {
  if (ArrayBuffer.isView(value)) {
    if (value.buffer instanceof ArrayBuffer && value.buffer.byteLength > 0) found.add(value.buffer);
  } else if (typeof value === "object" && value !== null) {
    for (const member of Object.values(value)) buffersIn(member, found);
  }
  return found;
}
