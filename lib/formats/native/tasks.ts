export { rebuildSegments } from "../../deflate/corrections.ts";
export { findCorrections } from "../../deflate/find_corrections.ts";
export { decodeControls, encodeControls } from "./controls.ts";
export { decodeText, encodeText } from "./window_text.ts";
