// What the numbers in the names of releases say of their order. The list decides, but these catch its usual slips.
import { invalidArgument } from "../base/errors.ts";

const NUMBERS = /\d+(?:\.\d+)*/g;

/** Whether the names differ only in their numbers, and those of `name` are the higher. */
export function isNumberedAfter(name: string, other: string): boolean {
  if (name.replace(NUMBERS, "0") !== other.replace(NUMBERS, "0")) return false;
  const [groups, otherGroups] = [name, other].map((each) => each.match(NUMBERS) ?? []);
  for (const [index, group] of groups.entries()) {
    const [numbers, others] = [group, otherGroups[index]].map((each) => each.split(".").map(BigInt));
    for (let place = 0; place < Math.max(numbers.length, others.length); place++) {
      const difference = (numbers[place] ?? 0n) - (others[place] ?? 0n);
      if (difference !== 0n) return difference > 0n;
    }
  }
  return false;
}

/**
 * Refuses a list whose last release is last only because a shell sorted it, as app-9 after app-10. Any other list that
 * goes against its numbers may be meant, as where they are dates, and gets a warning.
 */
export function checkOrder(releases: readonly string[]): string | undefined {
  const last = releases.at(-1)!;
  const higher = releases.filter((name) => isNumberedAfter(name, last));
  const sortedAsText = higher.findLast((name) => name < last);
  if (sortedAsText !== undefined) {
    throw invalidArgument(
      `${sortedAsText} is listed before ${last}, which would become the newest; ` +
        "sort the releases with sort -V, or confirm their order with --force-order or forceOrder",
    );
  }
  if (higher.length === 0) return undefined;
  return `${last} is taken for the newest, although ${higher[0]} has a higher number; releases are listed oldest first`;
}
