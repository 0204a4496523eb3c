// Seeded apps as smali text, which use every kind of item and reference. smali makes dex files of them.
import { ascii } from "../../../lib/base/bytes.ts";
import { assert } from "../../support/assert.ts";
import { run, temporaryFolder } from "../../support/environment.ts";
import { QUICK_JAVA } from "../../support/java.ts";
import { Random } from "../../support/random.ts";

export interface AppOptions {
  /** The classes to include. Each one's content follows from its number alone. */
  classes: number[];
  /** Classes that get one more method, and lines that have moved. */
  edited?: number[];
  /** As a minifier does: each class is named after its place among these. */
  renamedAmong?: number[];
  /** The first class gets an array of this many bytes. */
  arrayBytes?: number;
}

const METHODS_PER_CLASS = 4;
/** Every app has the classes below this number, so the others may refer to them. */
export const CORE_CLASSES = 4;
const HANDLE = "Ljava/lang/invoke/MethodHandle;";
const OBJECT = "Ljava/lang/Object;";

export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

export async function assemble(options: AppOptions): Promise<Uint8Array> {
  using folder = temporaryFolder();
  for (const id of options.classes) folder.write(`${id}.smali`, ascii(new ClassWriter(id, options).text()));
  const dex = `${folder.path}/classes.dex`;
  const command = ["smali", "assemble", "--api", "28", "--jobs", "1", "-o", dex, folder.path];
  const { stderr } = await run(command, { env: QUICK_JAVA });
  assert.ok(folder.names().includes("classes.dex"), stderr);
  return Deno.readFileSync(dex);
}

class ClassWriter {
  readonly #random: Random;

  constructor(readonly id: number, readonly options: AppOptions) {
    this.#random = new Random(id);
  }

  text(): string {
    const isEdited = this.options.edited?.includes(this.id) ?? false;
    const hasArray = this.id === this.options.classes[0] && this.options.arrayBytes !== undefined;
    return [
      `.class public ${this.#type(this.id)}`,
      `.super ${OBJECT}`,
      `.source "${this.#word()}.java"`,
      ".implements Ljava/lang/Runnable;",
      ...upTo(3).map((index) => this.#annotation(`Lnote/N${index};`)),
      `.field static final constant:Ljava/lang/String; = "${this.#word()}"`,
      `.field static shared:I = ${this.#random.below(1000)}`,
      `.field own:I\n${this.#annotation("Lnote/Field;")}\n.end field`,
      ".method public native run()V\n.end method",
      ...upTo(METHODS_PER_CLASS).map((index) => this.#method(`m${index}`, isEdited ? 3 : 0)),
      isEdited ? this.#method("added", 0) : "",
      hasArray ? this.#arrayMethod(this.options.arrayBytes!) : "",
    ].join("\n");
  }

  #type(id: number): string {
    const { renamedAmong } = this.options;
    return renamedAmong ? `Lo/c${100 + renamedAmong.indexOf(id)};` : `Lapp/C${new Random(~id).below(1e6)};`;
  }

  #word(): string {
    return String.fromCharCode(...this.#random.bytes(3 + this.#random.below(6)).map((byte) => 97 + byte % 26));
  }

  #someType(): string {
    return this.#type(this.#random.pick([this.id, this.#random.below(CORE_CLASSES)]));
  }

  #someMethod(): string {
    return `${this.#someType()}->m${this.#random.below(METHODS_PER_CLASS)}(I${OBJECT})V`;
  }

  #value(): string {
    return this.#random.pick([
      () => `"${this.#word()}"`,
      () => this.#someType(),
      () => this.#someMethod(),
      () => `${this.#someType()}->own:I`,
      () => `.enum ${this.#someType()}->shared:I`,
      () => `{ ${this.#random.below(70000)}, null, true, 1.5, "${this.#word()}" }`,
      () => `.subannotation Lnote/Inner;\nvalue = ${this.#value()}\n.end subannotation`,
    ])();
  }

  #annotation(type: string): string {
    return `.annotation runtime ${type}\nvalue = ${this.#value()}\n.end annotation`;
  }

  #instruction(): string {
    const bootstrap = `${this.#type(0)}->link(Ljava/lang/invoke/MethodHandles$Lookup;Ljava/lang/String;` +
      "Ljava/lang/invoke/MethodType;)Ljava/lang/invoke/CallSite;";
    const number = this.#random.below(100);
    return this.#random.pick([
      () => `const-string v0, "${this.#word()}"`,
      () => `const-string/jumbo v0, "${this.#word()}"`,
      () => `${this.#random.pick(["const-class", "check-cast", "new-instance"])} v0, ${this.#someType()}`,
      () => `instance-of v0, v1, ${this.#someType()}\nnew-array v0, v1, [${this.#someType()}`,
      () => `filled-new-array {v0}, [${this.#someType()}\nfilled-new-array/range {v0 .. v1}, [I`,
      () => `iget v0, v1, ${this.#someType()}->own:I\nsput-short v0, ${this.#someType()}->shared:I`,
      () => `invoke-static {v0, v1}, ${this.#someMethod()}`,
      () => `invoke-interface/range {v0 .. v2}, ${this.#someMethod()}`,
      () => `invoke-polymorphic {v0, v1}, ${HANDLE}->invoke([${OBJECT})${OBJECT}, (${this.#someType()})V`,
      () => `invoke-custom {}, site${this.id}_${number}("run", ()V, invoke-static@${this.#someMethod()})@${bootstrap}`,
      () => `const-method-handle v0, static-get@${this.#someType()}->shared:I`,
      () => `const-method-type v0, (${this.#someType()})I`,
      () => `const/4 v0, 1\nconst/16 v0, ${number}\nconst v0, 0x1a001a${number}\nconst-wide v0, 0x6e001a001a${number}L`,
      () => `move/from16 v0, v1\nmove-wide/16 v0, v2\nadd-int/lit8 v0, v1, ${number}\nmul-long v0, v0, v2\nnop`,
      () => "aget v0, v1, v2\nif-lt v0, v1, :end\ngoto/16 :end\ngoto/32 :end\nconst-wide/32 v0, 0x1a001a",
    ])();
  }

  #method(name: string, lineShift: number): string {
    const line = 10 + this.#random.below(200) + lineShift;
    const steps = upTo(6).map((index) => `.line ${line + 40 * index}\n${this.#instruction()}`);
    const hasSwitches = this.#random.below(3) === 0;
    return [
      `.method public static ${name}(I${OBJECT})V`,
      ".registers 8",
      `.param p1, "${this.#word()}"\n${this.#annotation("Lnote/Parameter;")}\n.end param`,
      this.#random.below(2) === 0 ? this.#annotation("Lnote/Method;") : "",
      `.prologue\n:start\n.local v0, "${this.#word()}":${this.#someType()}`,
      ...steps,
      `.local v1, "list":Ljava/util/List;, "${this.#word()}"\n.end local v0\n.source "${this.#word()}.kt"`,
      hasSwitches ? "packed-switch v0, :packed\nsparse-switch v0, :sparse\nfill-array-data v0, :array" : "nop",
      ".restart local v0\n:end\n.epilogue\nreturn-void",
      this.#random.pick(["", `.catch ${this.#someType()} {:start .. :end} :end`]),
      this.#random.pick(["", ".catchall {:start .. :end} :end"]),
      hasSwitches ? ":packed\n.packed-switch 0x1a\n:end\n:start\n.end packed-switch" : "",
      hasSwitches ? ":sparse\n.sparse-switch\n0x1a -> :end\n0x6e -> :start\n.end sparse-switch" : "",
      hasSwitches ? ":array\n.array-data 1\n0x1at 0x6et 0x52t\n.end array-data" : "",
      ".end method",
    ].join("\n");
  }

  #arrayMethod(bytes: number): string {
    const random = new Random(bytes);
    const words = upTo(8).map(() => `0x${random.below(2 ** 31).toString(16)}L`);
    const elements = upTo(bytes / 8).map(() => random.pick(words)).join("\n");
    return ".method static table()V\n.registers 1\nfill-array-data v0, :array\nreturn-void\n" +
      `:array\n.array-data 8\n${elements}\n.end array-data\n.end method`;
  }
}
