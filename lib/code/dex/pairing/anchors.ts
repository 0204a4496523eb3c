// Methods that are known by their code alone. They tell what became of the names that a minifier hands out anew.
import { Kind } from "../../../kernels/wire/dex.ts";
import { type Graph, mix } from "./graph.ts";

/** A method and its code, by their labels. */
export interface Anchor {
  method: number;
  code: number;
}

/** By fingerprint. Undefined where several methods have it. */
export type Anchors = Map<number, Anchor | undefined>;

/** A new item, the old one that most of its uses point to, and by how many votes. */
export interface Candidate {
  label: number;
  oldLabel: number;
  lead: number;
}

export function findAnchors(graph: Graph): Anchors {
  const anchors: Anchors = new Map();
  for (const classData of graph.items(Kind.ClassData)) {
    for (let index = 0; index < graph.referenceCount(classData); index += 2) {
      const code = graph.reference(classData, index + 1);
      if (code === 0) continue;
      const key = fingerprint(graph, code);
      anchors.set(key, anchors.has(key) ? undefined : { method: graph.reference(classData, index), code });
    }
  }
  return anchors;
}

/** Instructions and strings are what a minifier leaves alone. */
function fingerprint(graph: Graph, code: number): number {
  const item = graph.itemOf(code);
  let hash = graph.shape(item);
  for (let index = 0; index < graph.referenceCount(item); index++) {
    const label = graph.reference(item, index);
    if (graph.kindOf(label) === Kind.StringData) hash = mix(hash, label);
  }
  // V8 stores a 31-bit integer without allocating.
  return hash >> 1;
}

/** The new and the old anchor of each fingerprint that both sides have once. */
export function matchAnchors(oldAnchors: Anchors, newAnchors: Anchors): [Anchor, Anchor][] {
  const matches: [Anchor, Anchor][] = [];
  for (const [key, anchor] of newAnchors) {
    const oldAnchor = oldAnchors.get(key);
    if (anchor && oldAnchor) matches.push([anchor, oldAnchor]);
  }
  return matches;
}

/** What matched anchors say of the types, fields and methods that they use, the best attested first. */
export function electCandidates(old: Graph, fresh: Graph, matches: [Anchor, Anchor][]): Candidate[] {
  const candidates = new Map<number, Candidate>();

  // Boyer and Moore's majority vote. A member's vote is also one for its class.
  function vote(label: number, oldLabel: number): void {
    const kind = fresh.kindOf(label);
    if (kind !== old.kindOf(oldLabel) || (kind !== Kind.Type && kind !== Kind.Field && kind !== Kind.Method)) return;
    const candidate = candidates.get(label);
    if (!candidate || candidate.lead === 0) candidates.set(label, { label, oldLabel, lead: 1 });
    else candidate.lead += candidate.oldLabel === oldLabel ? 1 : -1;
    if (kind !== Kind.Type) vote(fresh.reference(fresh.itemOf(label), 0), old.reference(old.itemOf(oldLabel), 0));
  }

  for (const [anchor, oldAnchor] of matches) {
    vote(anchor.method, oldAnchor.method);
    const code = fresh.itemOf(anchor.code);
    const oldCode = old.itemOf(oldAnchor.code);
    const count = Math.min(fresh.referenceCount(code), old.referenceCount(oldCode));
    for (let index = 0; index < count; index++) vote(fresh.reference(code, index), old.reference(oldCode, index));
  }
  return [...candidates.values()].filter(({ lead }) => lead > 0).sort((left, right) => right.lead - left.lead);
}
