import { setTimeout as sleep } from "node:timers/promises";

/** Waits for a state, not for a time, so that a busy machine only makes a test slower. */
export async function until(isReached: () => unknown) {
  for (const deadline = Date.now() + 90_000; !(await isReached()); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${isReached}`);
  }
}
