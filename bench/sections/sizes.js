// Time and memory for ten times the rows, in an answer and in a `create_many`.
const { GCProfiler, getHeapStatistics } = require("node:v8");
const { buildSchema } = require("graphql");
const { generate, withScratch } = require("../lib/database");
const { CREATE_MANY, noteData, openNotes } = require("../lib/notes");
const { operation } = require("../lib/operations");
const { ms, table, times } = require("../lib/report");
const { median, startWorker, timeInTurns, withWorkers } = require("../lib/worker");

const COUNTS = [100, 1000, 10_000, 100_000];
const LARGEST_BATCH = 10_000;

const PLAIN_SCHEMA = `
  type Note { id: Int!, title: String!, rank: Int!, done: Boolean! }
  type Notes { items: [Note!]! }
  type Query { note_list(per_page: Int): Notes! }`;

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

/** The same answer from objects that are there already: what graphql's executor takes, with no library or database. */
function executorAlone(source, data) {
  const schema = buildSchema(PLAIN_SCHEMA);
  const items = data.map((note, i) => ({ id: i + 1, ...note }));
  schema.getQueryType().getFields().note_list.resolve = () => ({ items });
  return operation(schema, source, () => ({}));
}

exports.setup = async ({ database, count }) => {
  const { schema, dataSource, context } = await openNotes(database, {
    perPage: { max: count },
    limits: { batch: count },
  });
  await generate(dataSource, { note: { count, columns: { title: "'Note ' || n", rank: "n", done: "n % 2 = 0" } } });
  const [data, createMany] = [noteData(count), operation(schema, CREATE_MANY, context)];
  const source = `{ note_list(per_page: ${count}) { items { id title rank done } } }`;
  const answer = operation(schema, source, context);
  const create = () => createMany({ data });
  const memory = (task) => async () =>
    median([await allocatedMb(task), await allocatedMb(task), await allocatedMb(task)]);
  return {
    answer,
    alone: executorAlone(source, data),
    create,
    "answer memory": memory(answer),
    "create memory": memory(create),
  };
};

function row(label, values) {
  const cell = (value, i) => (i ? `${ms(value)} (${times(value / values[i - 1])})` : ms(value));
  return [label, ...COUNTS.map((_, i) => (i < values.length ? cell(values[i], i) : ""))];
}

async function measure(workers) {
  const writers = workers.filter((_, i) => COUNTS[i] <= LARGEST_BATCH);
  const time = async (some, name) => (await timeInTurns(some, [name], { warmUpMs: 1500 })).map((one) => one[name]);
  const memory = async (some, name) => {
    const values = [];
    for (const worker of some) values.push(await worker.run(`${name} memory`));
    return values;
  };
  return table(
    ["PostgreSQL, rows", ...COUNTS.map((count) => count.toLocaleString("en"))],
    [
      row("An answer: ms", await time(workers, "answer")),
      row("graphql's executor alone: ms", await time(workers, "alone")),
      row("An answer: MB allocated", await memory(workers, "answer")),
      row("A `create_many`: ms", await time(writers, "create")),
      row("A `create_many`: MB allocated", await memory(writers, "create")),
    ],
  );
}

/** Each size has a database and a process of its own. */
function withSizes([count, ...larger], workers = []) {
  if (!count) return withWorkers(workers, measure);
  return withScratch("postgres", (database) =>
    withSizes(larger, [...workers, startWorker(__filename, { database, count })]),
  );
}

exports.report = () => withSizes(COUNTS);
