// Reading JSON that nobody vouches for.
import { corrupt } from "../base/errors.ts";
import { isSafeName } from "./storage.ts";

/** `label` names the file in errors. */
export function parseJson(bytes: Uint8Array, label: string): Field {
  try {
    return new Field(JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes)), label);
  } catch {
    throw corrupt(`${label} is not JSON in UTF-8`);
  }
}

/** A JSON value that knows its path, for the error. */
export class Field {
  constructor(readonly value: unknown, readonly label: string, readonly path: string = "") {}

  object(): Record<string, unknown> {
    const { value } = this;
    if (typeof value !== "object" || value === null || Array.isArray(value)) this.#refuse("an object");
    return value as Record<string, unknown>;
  }

  member(key: string): Field {
    return new Field(this.object()[key], this.label, this.path ? `${this.path}.${key}` : key);
  }

  optional(key: string): Field | undefined {
    const member = this.member(key);
    return member.value === undefined ? undefined : member;
  }

  items(): Field[] {
    if (!Array.isArray(this.value)) this.#refuse("a list");
    return this.value.map((item, index) => new Field(item, this.label, `${this.path}[${index}]`));
  }

  count(): number {
    const { value } = this;
    return typeof value === "number" && Number.isSafeInteger(value) && value >= 0 ? value : this.#refuse("a count");
  }

  text(pattern: RegExp = /^/, expected = "a string"): string {
    return typeof this.value === "string" && pattern.test(this.value) ? this.value : this.#refuse(expected);
  }

  name(): string {
    return isSafeName(this.value) ? this.value : this.#refuse("a name inside the storage");
  }

  sha256(): string {
    return this.text(/^[0-9a-f]{64}$/i, "a SHA-256").toLowerCase();
  }

  #refuse(expected: string): never {
    throw corrupt(`${this.label}: ${this.path || "the top level"} is not ${expected}`);
  }
}
