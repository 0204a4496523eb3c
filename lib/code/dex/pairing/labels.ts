// Chooses the labels of a new dex file's items: each gets that of the old item that it continues.
import { Kind } from "../../../kernels/wire/dex.ts";
import { isShared } from "../open.ts";
import { type Anchors, electCandidates, findAnchors, matchAnchors } from "./anchors.ts";
import type { Graph } from "./graph.ts";
import { Partners } from "./partners.ts";

/**
 * Names are not trusted if more than this share of the methods that are known by their code was renamed. Without a
 * minifier it is 0.1% at most. Going by structure is then no worse, but takes more passes.
 */
const RENAMED_SHARE = 0.01;
/** Each round gets from the classes that are known to those that they use. Two more gained 0.4% at most. */
const STRUCTURE_ROUNDS = 2;

const LABELLED_KINDS: Kind[] = Array.from({ length: Kind.ClassDef }, (_, kind) => kind);

export class LabelChooser {
  readonly #old: Graph;
  readonly #oldAnchors: Anchors;

  constructor(old: Graph) {
    this.#old = old;
    this.#oldAnchors = findAnchors(old);
  }

  /** By kind, for each item of `fresh`, a label of the old graph or zero. None is given twice. */
  choose(fresh: Graph): Uint32Array[] {
    const partners = this.#pair(fresh);
    // Equal items of one file have one label in the graph.
    const isGiven = new Uint8Array(this.#old.labelLimit);
    return LABELLED_KINDS.map((kind) => {
      const items = fresh.items(kind);
      const labels = new Uint32Array(items.length);
      for (let index = 0; index < items.length; index++) {
        const label = partners.of(fresh.label(items[index]));
        if (!isGiven[label]) labels[index] = label;
        isGiven[label] = 1;
      }
      return labels;
    });
  }

  #pair(fresh: Graph): Partners {
    const partners = new Partners(this.#old, fresh);
    const sharedKinds = LABELLED_KINDS.filter(isShared);
    const matches = matchAnchors(this.#oldAnchors, findAnchors(fresh));
    const renamed = matches.filter(([anchor, oldAnchor]) => anchor.method !== oldAnchor.method);
    if (renamed.length > RENAMED_SHARE * matches.length) {
      partners.pairEqual(Kind.StringData);
      for (const { label, oldLabel } of electCandidates(this.#old, fresh, matches)) partners.pair(label, oldLabel);
      for (let round = 0; round < STRUCTURE_ROUNDS; round++) partners.inherit();
      for (const kind of sharedKinds) partners.pairEquivalent(kind);
    } else {
      for (const kind of sharedKinds) partners.pairEqual(kind);
    }
    // An excerpt has no classes to go down from.
    if (fresh.items(Kind.ClassDef).length === 0) partners.pairInOrder(Kind.AnnotationSet);
    partners.inherit();
    return partners;
  }
}
