/** Keeps a promise that fails before anyone awaits it from ending the process. */
export function awaitedLater<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}
