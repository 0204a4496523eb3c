// The benchmark's checks on what a tool makes. The tools here only copy files.
import type { Contender } from "../../bench/contenders.ts";
import { roundTrips } from "../../bench/measure.ts";
import { ascii } from "../../lib/base/bytes.ts";
import { buildZip } from "../support/archives.ts";
import { assert } from "../support/assert.ts";
import { temporaryFolder, testWith } from "../support/environment.ts";

const [A, B] = ["a", "b"].map((name) => ({ name, bytes: ascii(name) }));

testWith(
  ["cp", "false"],
  "only a tool that may repack passes with other bytes, and a failure costs no other",
  async () => {
    using folder = temporaryFolder();
    const right = folder.write("new.zip", buildZip([A, B]));
    const reordered = folder.write("reordered.zip", buildZip([B, A]));
    const altered = folder.write("altered.zip", buildZip([A, { ...B, bytes: ascii("c") }]));
    const copying = (path: string, mayRepack = false): Contender => ({
      id: "",
      label: "",
      needs: [],
      mayRepack,
      diff: (_, patch) => ["cp", path, patch],
      apply: (_, patch, output) => ["cp", patch, output],
    });
    const broken = { ...copying(right), diff: () => ["false"] };
    const contenders = [
      broken,
      copying(reordered),
      copying(altered, true),
      copying(reordered, true),
      copying(right, true),
    ];
    const outcomes = await roundTrips(contenders, { name: "", kind: "zip", oldPath: right, newPath: right }, 2);
    assert.deepEqual(
      outcomes.map((each) =>
        "error" in each
          ? each.error.replace(/.*(exited with 1).*/s, "$1")
          : [each.diff.runs, each.apply.runs, each.isRepacked]
      ),
      ["exited with 1", "the result is not the new file", "the result's b differs", [1, 2, true], [1, 2, false]],
    );
  },
);
