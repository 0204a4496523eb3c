import { Disposables } from "../../lib/base/disposables.ts";
import { assert, assertFails } from "../support/assert.ts";

Deno.test("every clean-up runs once, the last first, and the first failure is thrown", () => {
  const ran: string[] = [];
  const opened = new Disposables();
  for (const name of ["a", "b"]) {
    opened.defer(() => {
      ran.push(name);
      throw new Error(name);
    });
  }
  const moved = opened.move();
  opened[Symbol.dispose]();
  assert.equal(ran.length, 0);
  assert.throws(() => moved[Symbol.dispose](), { message: "b" });
  moved[Symbol.dispose]();
  assert.deepEqual(ran, ["b", "a"]);
});

Deno.test("what comes after the end is cleaned up at once, and refused", async () => {
  const ran: string[] = [];
  const opened = new Disposables();
  opened[Symbol.dispose]();
  await assertFails(() => opened.defer(() => ran.push("late")), "internal");
  assert.deepEqual(ran, ["late"]);
});
