/**
 * The typed task table. A task is an exported function of one of these modules that takes one argument and touches
 * nothing else, so it gives the same result in a worker and inline. Modules load on first use, which keeps each
 * format's dependencies off the others' start-up.
 */
const TASK_MODULES = {
  deflate: () => import("../lib/deflate/tasks.ts"),
  containers: () => import("../lib/containers/tasks.ts"),
  delta: () => import("../lib/delta/tasks.ts"),
  native: () => import("../lib/formats/native/tasks.ts"),
  bsdiff: () => import("../lib/formats/bsdiff/tasks.ts"),
  puffin: () => import("../lib/formats/puffin/tasks.ts"),
  fileByFile: () => import("../lib/formats/file_by_file/tasks.ts"),
};

export type TaskGroup = keyof typeof TASK_MODULES;
type Tasks<Group extends TaskGroup> = Awaited<ReturnType<(typeof TASK_MODULES)[Group]>>;
export type TaskName<Group extends TaskGroup> = keyof Tasks<Group> & string;
export type TaskInput<Group extends TaskGroup, Name extends TaskName<Group>> = Tasks<Group>[Name] extends
  (input: infer Input) => unknown ? Input : never;
export type TaskOutput<Group extends TaskGroup, Name extends TaskName<Group>> = Tasks<Group>[Name] extends
  (input: never) => infer Output ? Awaited<Output> : never;

export interface TaskCall {
  group: TaskGroup;
  name: string;
  input: unknown;
}

type TaskModule = Record<string, (input: unknown) => unknown>;
const loaded = new Map<TaskGroup, Promise<unknown>>();

export function loadTasks(group: TaskGroup): Promise<TaskModule> {
  if (!loaded.has(group)) loaded.set(group, TASK_MODULES[group]());
  return loaded.get(group) as Promise<TaskModule>;
}

export async function runTask({ group, name, input }: TaskCall): Promise<unknown> {
  return (await loadTasks(group))[name](input);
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
