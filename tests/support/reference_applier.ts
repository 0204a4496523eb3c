// Runs the Python applier, which follows the native format's specification and shares no code with lib.
import { assert, assertBytes } from "./assert.ts";
import { isAvailable, ROOT, run, temporaryFolder } from "./environment.ts";

const APPLIER = `${ROOT}tests/formats/native/reference_applier/apply.py`;
/** PyPy takes about half of CPython's time on the stored patches. */
const PYTHON = isAvailable("pypy3") ? "pypy3" : "python3";

export interface PatchCase {
  name: string;
  before: Uint8Array;
  after: Uint8Array;
  patch: Uint8Array;
}

/** One process takes all the cases, since it builds its tables at start-up. */
export async function assertReferenceAppliesAll(cases: PatchCase[]): Promise<void> {
  using folder = temporaryFolder();
  const paths = cases.flatMap(({ before, patch }, index) => [
    folder.write(`${index}.old`, before),
    folder.write(`${index}.patch`, patch),
    `${folder.path}/${index}.new`,
  ]);
  const { code, stderr } = await run([PYTHON, "-B", APPLIER, ...paths]);
  const written = folder.names();
  const failed = cases.find((_, index) => !written.includes(`${index}.new`));
  assert.equal(code, 0, `${failed?.name}: ${stderr}`);
  for (const [index, { name, after }] of cases.entries()) {
    assertBytes(Deno.readFileSync(`${folder.path}/${index}.new`), after, `the results of ${name}`);
  }
}
