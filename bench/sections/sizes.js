// Time and memory for ten times the rows, in an answer and in a `create_many`.
const { GCProfiler, getHeapStatistics } = require("node:v8");
const { generate, withScratch } = require("../lib/database");
const { CREATE_MANY, noteData, openNotes } = require("../lib/notes");
const { operation } = require("../lib/operations");
const { ms, table, times } = require("../lib/report");
const { median, startWorker, timeInTurns, withWorkers } = require("../lib/worker");

const TASKS = { answer: "An answer", create: "A `create_many`" };

/** All that the task allocates on the heap: what is there afterwards, and what was collected meanwhile. */
async function allocatedMb(task) {
  global.gc();
  const profiler = new GCProfiler();
  const before = getHeapStatistics().used_heap_size;
  profiler.start();
  await task();
  const after = getHeapStatistics().used_heap_size;
  const freed = ({ beforeGC, afterGC }) => beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
  return profiler.stop().statistics.reduce((sum, run) => sum + freed(run), after - before) / 2 ** 20;
}

exports.setup = async ({ database, count }) => {
  const { schema, dataSource, context } = await openNotes(database, {
    perPage: { max: count },
    limits: { batch: count },
  });
  await generate(dataSource, { note: { count, columns: { title: "'Note ' || n", rank: "n", done: "n % 2 = 0" } } });
  const [data, createMany] = [noteData(count), operation(schema, CREATE_MANY, context)];
  const answer = operation(schema, `{ note_list(per_page: ${count}) { items { id title rank done } } }`, context);
  const create = () => createMany({ data });
  const memory = (task) => async () =>
    median([await allocatedMb(task), await allocatedMb(task), await allocatedMb(task)]);
  return { answer, create, "answer memory": memory(answer), "create memory": memory(create) };
};

async function measure(workers) {
  const [small, large] = await timeInTurns(workers, Object.keys(TASKS), { warmUpMs: 1500 });
  const rows = [];
  for (const [name, label] of Object.entries(TASKS)) {
    const [less, more] = [await workers[0].run(`${name} memory`), await workers[1].run(`${name} memory`)];
    rows.push([`${label}: ms`, ms(small[name]), ms(large[name]), times(large[name] / small[name])]);
    rows.push([`${label}: MB allocated`, ms(less), ms(more), times(more / less)]);
  }
  return table(["PostgreSQL", "1,000 rows", "10,000 rows", "Ratio"], rows);
}

exports.report = () =>
  withScratch("postgres", (one) =>
    withScratch("postgres", (other) =>
      withWorkers(
        [
          startWorker(__filename, { database: one, count: 1000 }),
          startWorker(__filename, { database: other, count: 10_000 }),
        ],
        measure,
      ),
    ),
  );
