export async function stateOrigins(..._a: unknown[]) {}
