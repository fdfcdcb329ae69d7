// Each thing that is measured gets a process of its own. Its module exports `setup`, which returns named tasks.
const { fork } = require("node:child_process");

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

async function medianMs(task, durationMs) {
  const times = [];
  for (const end = performance.now() + durationMs; performance.now() < end || times.length < 3;) {
    const start = performance.now();
    await task();
    times.push(performance.now() - start);
  }
  return median(times);
}

function serve([file, options]) {
  const ready = require(file).setup(JSON.parse(options));
  process.on("message", async ({ name, durationMs }) => {
    try {
      const task = (await ready)[name];
      process.send({ value: await (durationMs ? medianMs(task, durationMs) : task()) });
    } catch (error) {
      process.send({ error: error.stack });
    }
  });
  process.on("disconnect", () => process.exit());
}

/** `host` is a copy of this file, and a Node to run it, for a module that needs other packages than the project's. */
function startWorker(file, options = {}, host = {}) {
  const child = fork(host.file ?? __filename, [file, JSON.stringify(options)], {
    execPath: host.node,
    execArgv: ["--expose-gc"],
    env: { ...process.env, NODE_ENV: "production", GRAPHILE_ENV: "production", TZ: "UTC" },
  });
  const ask = (name, durationMs) =>
    new Promise((resolve, reject) => {
      const died = (code) => reject(new Error(`${file} ended with ${code}`));
      child.once("exit", died).once("message", ({ value, error }) => {
        child.off("exit", died);
        return error ? reject(new Error(`${name}: ${error}`)) : resolve(value);
      });
      child.send({ name, durationMs });
    });
  const stop = () => new Promise((resolve) => (child.connected ? child.once("exit", resolve).disconnect() : resolve()));
  return { run: (name) => ask(name), time: ask, stop };
}

/** For each worker, the median ms of each task. They take turns, so that a slow spell of the machine hits all alike. */
async function timeInTurns(workers, names, { rounds = 5, durationMs = 400, warmUpMs = 800 } = {}) {
  for (const worker of workers) for (const name of names) await worker.time(name, warmUpMs);
  const times = workers.map(() => Object.fromEntries(names.map((name) => [name, []])));
  for (let round = 0; round < rounds; round++) {
    for (const name of names) {
      for (let turn = 0; turn < workers.length; turn++) {
        const i = (turn + round) % workers.length;
        times[i][name].push(await workers[i].time(name, durationMs));
      }
    }
  }
  return times.map((byName) => Object.fromEntries(names.map((name) => [name, median(byName[name])])));
}

async function withWorkers(workers, use) {
  try {
    return await use(workers);
  } finally {
    await Promise.all(workers.map((worker) => worker.stop()));
  }
}

module.exports = { median, startWorker, timeInTurns, withWorkers };

if (require.main === module) serve(process.argv.slice(2));
