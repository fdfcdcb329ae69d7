import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { describeIf } from "../sql/pantry.fixture";
import { engine } from "../support/database";
import { REQUESTS } from "./small-requests.fixture";

/** What the script prints, in a process with that `--max-old-space-size`. */
async function outputOf(script: string, megabytes: number) {
  const { stdout } = await promisify(execFile)(
    process.execPath,
    [`--max-old-space-size=${megabytes}`, "--import", "tsx", join(__dirname, script)],
    { env: { ...process.env, TEST_ENGINE: engine, TSX_TSCONFIG_PATH: join(__dirname, "../tsconfig.json") } },
  );
  return stdout;
}

test("with the default limits and 512 MB of heap, each request is answered or refused", async () => {
  const stdout = await outputOf("small-heap.ts", 512);
  const ends = stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(ends.map(({ name, outcome }) => [name, outcome])).toEqual(REQUESTS.map(([name, outcome]) => [name, outcome]));
}, 900_000);

// The defaults are the same on every engine.
describeIf(engine === "sqlite")("the defaults of values and bytes", () => {
  async function defaultsUnder(megabytes: number) {
    const messages = JSON.parse(await outputOf("default-limits.ts", megabytes));
    const named = messages.map((message) => /^The (\w+) limit of (\d+) is exceeded/.exec(message));
    return Object.fromEntries(named.map(([, name, limit]) => [name, Number(limit)]));
  }

  test.each([
    [512, { values: 2_000_000, bytes: 100_000_000 }],
    [2048, { values: 8_000_000, bytes: 400_000_000 }],
  ])("with %i MB are %j", async (megabytes, defaults) => {
    expect(await defaultsUnder(megabytes)).toEqual(defaults);
  });

  test("are lower below 512 MB", async () => {
    const { values, bytes } = await defaultsUnder(256);
    expect(values).toBeLessThan(2_000_000);
    expect(bytes).toBeLessThan(100_000_000);
    expect(Math.min(values, bytes)).toBeGreaterThan(0);
  });
});
