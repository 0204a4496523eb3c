// Frozen: the fields of each kind of item, by "Items and related structures" in the Dalvik executable format.
import { Kind, NO_LABEL } from "../../wire/dex.ts";
import { codeItem } from "./code_item.ts";
import { isSound, pass, passLeb, passTerminated } from "./cursor.ts";
import { index16, index32, indexLeb, offset32, offsetLeb, optionalIndexLeb } from "./references.ts";
import { labelAt, tableOf } from "./tables.ts";
import { isTracing, traceImplied } from "./trace.ts";
import { encodedAnnotation, encodedArray } from "./values.ts";

/** Method handles of the types up to this one access fields. */
const METHOD_HANDLE_TYPE_INSTANCE_GET: u32 = 0x03;

const DBG_END_SEQUENCE: u32 = 0x00;
const DBG_START_LOCAL: u32 = 0x03;
const DBG_START_LOCAL_EXTENDED: u32 = 0x04;
const DBG_RESTART_LOCAL: u32 = 0x06;
const DBG_SET_FILE: u32 = 0x09;

/** For every kind but `String`, which has no fields of its own. */
export function fields(kind: Kind): void {
  switch (kind) {
    case Kind.StringData:
      passLeb(); // utf16_size
      return passTerminated();
    case Kind.Type:
      return index32(Kind.String, true);
    case Kind.TypeList:
      for (let left = pass<u32>(); left > 0 && isSound(); left--) index16(Kind.Type);
      return;
    case Kind.Proto:
      index32(Kind.String);
      index32(Kind.Type);
      return offset32(Kind.TypeList);
    case Kind.Field:
    case Kind.Method:
      index16(Kind.Type, true);
      index16(kind == Kind.Field ? Kind.Type : Kind.Proto);
      return index32(Kind.String);
    case Kind.MethodHandle:
      return methodHandle();
    case Kind.EncodedArray:
      return encodedArray(0);
    case Kind.CallSite:
      return offset32(Kind.EncodedArray);
    case Kind.Annotation:
      pass<u8>(); // visibility
      return encodedAnnotation(0);
    case Kind.AnnotationSet:
      return offsetList(Kind.Annotation);
    case Kind.AnnotationSetList:
      return offsetList(Kind.AnnotationSet);
    case Kind.AnnotationDirectory:
      return annotationDirectory();
    case Kind.DebugInfo:
      return debugInfo();
    case Kind.Code:
      return codeItem();
    case Kind.ClassData:
      return classData();
    case Kind.ClassDef:
      return classDef();
  }
}

function methodHandle(): void {
  const type = pass<u32>() & 0xffff;
  index16(type <= METHOD_HANDLE_TYPE_INSTANCE_GET ? Kind.Field : Kind.Method);
  pass<u16>(); // unused
}

function offsetList(kind: Kind): void {
  for (let left = pass<u32>(); left > 0 && isSound(); left--) offset32(kind);
}

function annotationDirectory(): void {
  offset32(Kind.AnnotationSet);
  const fieldCount = pass<u32>();
  const methodCount = pass<u32>();
  const parameterListCount = pass<u32>();
  annotatedMembers(fieldCount, Kind.Field, Kind.AnnotationSet);
  annotatedMembers(methodCount, Kind.Method, Kind.AnnotationSet);
  annotatedMembers(parameterListCount, Kind.Method, Kind.AnnotationSetList);
}

function annotatedMembers(count: u32, memberKind: Kind, annotationsKind: Kind): void {
  for (let left = count; left > 0 && isSound(); left--) {
    index32(memberKind, true);
    offset32(annotationsKind);
  }
}

function debugInfo(): void {
  passLeb(); // line_start
  for (let left = passLeb(); left > 0 && isSound(); left--) optionalIndexLeb(Kind.String);
  while (isSound()) {
    const opcode = pass<u8>();
    if (opcode > DBG_SET_FILE) continue;
    if (opcode == DBG_END_SEQUENCE) return;
    if (opcode <= DBG_RESTART_LOCAL) passLeb(); // a register, or a step of the address or line
    if (opcode == DBG_START_LOCAL || opcode == DBG_START_LOCAL_EXTENDED) {
      optionalIndexLeb(Kind.String);
      optionalIndexLeb(Kind.Type);
    }
    if (opcode == DBG_START_LOCAL_EXTENDED || opcode == DBG_SET_FILE) optionalIndexLeb(Kind.String);
  }
}

function classData(): void {
  const staticFieldCount = passLeb();
  const instanceFieldCount = passLeb();
  const directMethodCount = passLeb();
  const virtualMethodCount = passLeb();
  members(staticFieldCount, Kind.Field);
  members(instanceFieldCount, Kind.Field);
  members(directMethodCount, Kind.Method);
  members(virtualMethodCount, Kind.Method);
}

/** Only a list's first index moves with other classes. The differences after it stay as they are. */
function members(count: u32, kind: Kind): void {
  const table = tableOf(kind);
  let index: u32 = 0;
  for (let done: u32 = 0; done < count && isSound(); done++) {
    if (done == 0) index = indexLeb(kind, true);
    else {
      index += passLeb();
      if (isTracing()) traceImplied(index < table.count ? labelAt(table, index) : NO_LABEL);
    }
    passLeb(); // access_flags
    if (kind == Kind.Method) offsetLeb(Kind.Code);
    else if (isTracing()) traceImplied(NO_LABEL);
  }
}

function classDef(): void {
  index32(Kind.Type, true);
  pass<u32>(); // access_flags
  index32(Kind.Type); // superclass_idx
  offset32(Kind.TypeList);
  index32(Kind.String); // source_file_idx
  offset32(Kind.AnnotationDirectory);
  offset32(Kind.ClassData);
  offset32(Kind.EncodedArray);
}
