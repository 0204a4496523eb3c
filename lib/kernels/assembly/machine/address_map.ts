// How far each old address moved: steps of one shift each, by ascending start. Before the first, nothing moved.

let starts: usize = 0;
let shifts: usize = 0;
let stepCount: u32 = 0;
/** The step that was found last. Most look-ups are near the one before. */
let foundStart: u32 = 0;
let foundBytes: u32 = 0;
let foundShift = 0;

export function setMap(startsArea: usize, shiftsArea: usize, count: u32): void {
  starts = startsArea;
  shifts = shiftsArea;
  stepCount = count;
  foundBytes = 0;
}

// @inline
export function shiftOf(address: u32): i32 {
  if (stepCount == 0) return 0;
  return address - foundStart < foundBytes ? foundShift : findShift(address);
}

function findShift(address: u32): i32 {
  if (address < load<u32>(starts)) return 0;
  let low: u32 = 0;
  for (let size = stepCount; size > 1;) {
    const half = size >> 1;
    low = select(low + half, low, load<u32>(starts + ((low + half) << 2)) <= address);
    size -= half;
  }
  foundStart = load<u32>(starts + (low << 2));
  foundBytes = (low + 1 < stepCount ? load<u32>(starts + (low << 2), 4) : u32.MAX_VALUE) - foundStart;
  foundShift = load<i32>(shifts + (low << 2));
  return foundShift;
}
