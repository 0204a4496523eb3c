// Runs cases on a thread of their own, which can be stopped when one hangs.
import { runCase } from "./targets.ts";

export interface CaseRequest {
  target: string;
  seed: number;
}

export interface CaseReply {
  isAccepted?: boolean;
  /** What went wrong, if the case is a find. */
  fault?: string;
}

const scope = self as unknown as Pick<Worker, "onmessage" | "postMessage">;

scope.onmessage = async ({ data: { target, seed } }: MessageEvent<CaseRequest>) => {
  scope.postMessage(
    await runCase(target, seed).then(
      (isAccepted): CaseReply => ({ isAccepted }),
      (error): CaseReply => ({ fault: Deno.inspect(error) }),
    ),
  );
};
