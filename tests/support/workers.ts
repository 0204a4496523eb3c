/** Stands another class in for `Worker` until the `using` ends. */
export function replaceWorker(replacement: unknown) {
  const real = Worker;
  Object.assign(globalThis, { Worker: replacement });
  return { [Symbol.dispose]: () => void Object.assign(globalThis, { Worker: real }) };
}

export function countWorkers() {
  const counter = {
    started: 0,
    ...replaceWorker(
      class extends Worker {
        constructor(...args: ConstructorParameters<typeof Worker>) {
          super(...args);
          counter.started++;
        }
      },
    ),
  };
  return counter;
}
