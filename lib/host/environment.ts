// The process's environment. It is not part of `Host`, so that only the code that needs it loads it.

/** Undefined if the variable is unset or empty. Deno throws without the permission to read it. */
export function environmentVariable(name: string): string | undefined {
  const value = typeof Deno === "object" ? Deno.env.get(name) : globalThis.process?.env?.[name];
  return value?.trim() || undefined;
}
