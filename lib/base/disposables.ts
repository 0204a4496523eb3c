import { DeltapuffError } from "./errors.ts";

/** What `DisposableStack` does, which Node 20 and Safari lack. */
export class Disposables implements Disposable {
  #cleanUps: (() => void)[] | undefined = [];

  use<Resource extends Disposable>(resource: Resource): Resource {
    this.defer(() => resource[Symbol.dispose]());
    return resource;
  }

  /** After disposal, cleans up at once and throws, which stops work that has outlived a failed operation. */
  defer(cleanUp: () => void): void {
    if (!this.#cleanUps) {
      cleanUp();
      throw new DeltapuffError("internal", "the operation has ended");
    }
    this.#cleanUps.push(cleanUp);
  }

  /** Hands everything over to a new owner. */
  move(): Disposables {
    const moved = new Disposables();
    moved.#cleanUps = this.#cleanUps;
    this.#cleanUps = undefined;
    return moved;
  }

  /** Runs every clean-up, the last first, and then throws the first failure. */
  [Symbol.dispose](): void {
    const cleanUps = this.#cleanUps ?? [];
    const failures: unknown[] = [];
    this.#cleanUps = undefined;
    for (const cleanUp of cleanUps.reverse()) {
      try {
        cleanUp();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }
}
