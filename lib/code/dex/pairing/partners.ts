// Which old item each item of a new dex file continues. Any answer gives a correct patch; a good one gives a small one.
import { Kind } from "../../../kernels/wire/dex.ts";
import { type Graph, type Item, mix } from "./graph.ts";

export class Partners {
  readonly #old: Graph;
  readonly #fresh: Graph;
  /** By new label. */
  readonly #oldLabels: Uint32Array;
  /** By old label. */
  readonly #isTaken: Uint8Array;
  /** Set for a first pass. Where several items claim one old item, an unchanged one should get it. */
  #wantsSameShape = false;

  constructor(old: Graph, fresh: Graph) {
    this.#old = old;
    this.#fresh = fresh;
    this.#oldLabels = new Uint32Array(fresh.labelLimit);
    this.#isTaken = new Uint8Array(old.labelLimit);
  }

  /** The old label, or zero. */
  of(label: number): number {
    return this.#oldLabels[label];
  }

  /** Does nothing if either item has a partner already, or their kinds differ. */
  pair(label: number, oldLabel: number): void {
    if (label === 0 || oldLabel === 0 || this.#oldLabels[label] !== 0 || this.#isTaken[oldLabel]) return;
    if (this.#fresh.kindOf(label) !== this.#old.kindOf(oldLabel)) return;
    if (this.#wantsSameShape && !this.#haveSameShape(label, oldLabel)) return;
    this.#oldLabels[label] = oldLabel;
    this.#isTaken[oldLabel] = 1;
  }

  /** Pairs the items that the opener found equal, and so gave an old label. */
  pairEqual(kind: Kind): void {
    for (const item of this.#fresh.items(kind)) {
      const label = this.#fresh.label(item);
      if (label < this.#old.labelLimit) this.pair(label, label);
    }
  }

  /** Pairs the items that are equal but for referring to each other's partners. */
  pairEquivalent(kind: Kind): void {
    const old = this.#old;
    const fresh = this.#fresh;
    const oldLabels = new Map<number, number>();
    for (const item of old.items(kind)) {
      if (!this.#isTaken[old.label(item)]) oldLabels.set(contentKey(old, item, (label) => label), old.label(item));
    }
    for (const item of fresh.items(kind)) {
      if (this.of(fresh.label(item)) !== 0) continue;
      this.pair(fresh.label(item), oldLabels.get(contentKey(fresh, item, (label) => this.of(label))) ?? 0);
    }
  }

  /** Pairs each item with the one that follows the partner of the item before it. */
  pairInOrder(kind: Kind): void {
    let last = 0;
    for (const item of this.#fresh.items(kind)) {
      const label = this.#fresh.label(item);
      if (last + 1 < this.#old.labelLimit) this.pair(label, last + 1);
      last = this.of(label) || last;
    }
  }

  /** Goes down from the classes, and pairs the items that partners refer to in the same place. */
  inherit(): void {
    const fresh = this.#fresh;
    for (let kind = Kind.ClassDef; kind > Kind.Type; kind--) {
      for (const wantsSameShape of [true, false]) {
        this.#wantsSameShape = wantsSameShape;
        for (const item of fresh.items(kind)) {
          if (this.#isSettled(item)) continue;
          const oldItem = kind === Kind.ClassDef
            ? this.#old.classOf(this.of(fresh.reference(item, 0)))
            : this.#old.itemOf(this.of(fresh.label(item)));
          if (oldItem === 0) continue;
          if (kind === Kind.ClassData || kind === Kind.AnnotationDirectory) this.#inheritByMember(item, oldItem);
          else this.#inheritByPlace(kind, item, oldItem);
        }
      }
    }
  }

  /** Whether all that the item refers to has a partner. */
  #isSettled(item: Item): boolean {
    for (let index = this.#fresh.referenceCount(item) - 1; index >= 0; index--) {
      const label = this.#fresh.reference(item, index);
      if (label !== 0 && this.#oldLabels[label] === 0) return false;
    }
    return true;
  }

  #inheritByPlace(kind: Kind, item: Item, oldItem: Item): void {
    const old = this.#old;
    const fresh = this.#fresh;
    // Code starts with its debug info, whatever became of its instructions.
    if (kind === Kind.Code) this.pair(fresh.reference(item, 0), old.reference(oldItem, 0));
    if (kind !== Kind.ClassDef && fresh.shape(item) !== old.shape(oldItem)) return;
    const count = Math.min(fresh.referenceCount(item), old.referenceCount(oldItem));
    for (let index = 0; index < count; index++) this.pair(fresh.reference(item, index), old.reference(oldItem, index));
  }

  /** For pairs of a member and what it owns. A directory has the class's own annotations before them. */
  #inheritByMember(item: Item, oldItem: Item): void {
    const old = this.#old;
    const fresh = this.#fresh;
    const first = fresh.referenceCount(item) % 2;
    if (first === 1) this.pair(fresh.reference(item, 0), old.reference(oldItem, 0));
    const oldCount = old.referenceCount(oldItem);
    const oldPlaces = new Map<number, number>();
    for (let place = first; place < oldCount; place += 2) {
      oldPlaces.set(memberKey(old, old.reference(oldItem, place), old.reference(oldItem, place + 1)), place);
    }
    let nextOldPlace = first;
    for (let place = first; place < fresh.referenceCount(item); place += 2) {
      const member = fresh.reference(item, place);
      const owned = fresh.reference(item, place + 1);
      // A renamed member is most likely the one after the last one's partner.
      if (nextOldPlace < oldCount && this.#haveSameShape(owned, old.reference(oldItem, nextOldPlace + 1))) {
        this.pair(member, old.reference(oldItem, nextOldPlace));
      }
      const oldPlace = oldPlaces.get(memberKey(fresh, this.of(member), owned));
      if (oldPlace === undefined) continue;
      this.pair(owned, old.reference(oldItem, oldPlace + 1));
      nextOldPlace = oldPlace + 2;
    }
  }

  #haveSameShape(label: number, oldLabel: number): boolean {
    return this.#fresh.shape(this.#fresh.itemOf(label)) === this.#old.shape(this.#old.itemOf(oldLabel));
  }
}

/** A directory may list a method twice: for its own annotations, and for those of its parameters. */
function memberKey(graph: Graph, member: number, owned: number): number {
  return 2 * member + Number(graph.kindOf(owned) === Kind.AnnotationSetList);
}

function contentKey(graph: Graph, item: Item, toOld: (label: number) => number): number {
  let hash = graph.shape(item);
  for (let index = 0; index < graph.referenceCount(item); index++) {
    hash = mix(hash, toOld(graph.reference(item, index)));
  }
  return hash >> 1;
}
