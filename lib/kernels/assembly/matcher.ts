export function m(a: usize): i32 {
  return load<u8>(a);
}
