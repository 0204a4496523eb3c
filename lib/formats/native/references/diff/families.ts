// Which new programs come from which old one. All of a family are projected or none, since projected code and plain code
// differ in every call.
import { equalBytes } from "../../../../base/bytes.ts";
import { KIB } from "../../../../base/limits.ts";
import { isCode, type Region } from "../../../../code/machine/common/region.ts";
import { nameStem } from "../../../../containers/similarity.ts";
import { JoinedSource, readUpTo, type Source } from "../../../../io/source.ts";
import type { Program } from "./programs.ts";

const SAMPLE_BYTES = KIB;
const SAMPLES = 256;
/** Where code moves, nearly every sample differs. A few that do are edits in place. */
const MAX_EDITED_SHARE = 1 / 8;
/** A program of another name is taken for a release of an old one only if their sizes differ by less. */
const MAX_GROWTH = 1.5;
/** A new program is compared with this many old ones of its name, and as many of its layout. */
const MAX_LOOKALIKES = 4;

export interface Side {
  source: Source;
  programs: Program[];
}

export interface Family {
  old: Program;
  /** The one of the same name first. */
  heirs: Program[];
  /** Whether some heir has its code where it was, and so is best copied as it is. */
  isUnmoved: boolean;
}

/** By the place of their old programs. */
export function findFamilies(old: Side, fresh: Side): Family[] {
  const byLayout = groupBy(old.programs, layoutOf);
  const byName = groupBy(old.programs, ({ machine, name }) => `${machine} ${name}`);
  const byStem = groupBy(old.programs, ({ machine, name }) => `${machine} ${nameStem(name)}`);
  const families = new Map<Program, Family>(old.programs.map((old) => [old, { old, heirs: [], isUnmoved: false }]));
  for (const program of fresh.programs) {
    const named = byName.get(`${program.machine} ${program.name}`) ?? [];
    const lookalikes = [named, byLayout.get(layoutOf(program)) ?? []].flatMap((all) => all.slice(0, MAX_LOOKALIKES));
    const unmoved = lookalikes.find((other) => isUnmoved(old.source, other, fresh.source, program));
    const partner = unmoved ?? nearestInSize(program, named, Infinity) ??
      nearestInSize(program, byStem.get(`${program.machine} ${nameStem(program.name)}`) ?? [], Infinity) ??
      nearestInSize(program, old.programs, MAX_GROWTH);
    const family = partner && families.get(partner);
    if (!family) continue;
    family.isUnmoved ||= unmoved !== undefined;
    if (partner.name === program.name) family.heirs.unshift(program);
    else family.heirs.push(program);
  }
  return [...families.values()].filter(({ heirs }) => heirs.length > 0);
}

function groupBy(programs: Program[], keyOf: (program: Program) => string): Map<string, Program[]> {
  const groups = new Map<string, Program[]>();
  for (const program of programs) {
    const group = groups.get(keyOf(program)) ?? [];
    group.push(program);
    groups.set(keyOf(program), group);
  }
  return groups;
}

function layoutOf({ regions }: Program): string {
  return regions.filter(isCode).map(({ kind, address, length }) => [kind, address, length]).join();
}

function nearestInSize(program: Program, candidates: Program[], maxRatio: number): Program | undefined {
  let nearest: Program | undefined;
  for (const candidate of candidates) {
    const ratio = Math.max(candidate.length / program.length, program.length / candidate.length);
    if (candidate.machine !== program.machine || ratio >= maxRatio) continue;
    nearest = candidate;
    maxRatio = ratio;
  }
  return nearest;
}

/** Whether the code is where it was, but for a few edits. */
function isUnmoved(oldSource: Source, old: Program, newSource: Source, fresh: Program): boolean {
  if (layoutOf(old) !== layoutOf(fresh)) return false;
  const oldCode = codeOf(oldSource, old.regions);
  const newCode = codeOf(newSource, fresh.regions);
  const stride = Math.max(SAMPLE_BYTES, Math.floor(oldCode.size / SAMPLES));
  let edited = 0;
  for (let offset = 0; offset < oldCode.size; offset += stride) {
    if (!equalBytes(readUpTo(oldCode, offset, SAMPLE_BYTES), readUpTo(newCode, offset, SAMPLE_BYTES))) edited++;
  }
  return edited <= MAX_EDITED_SHARE * oldCode.size / stride;
}

function codeOf(source: Source, regions: Region[]): Source {
  const code = new JoinedSource();
  for (const { offset, length } of regions.filter(isCode)) code.append(source, offset, length);
  return code;
}
