export const TUNE = memory.data(4 * 64);
export function T(index: i32, base: i32): i32 {
  return base + load<i32>(TUNE + 4 * index);
}
