// `create_many` of 1,000 plain rows, through GraphQL and every check, beside TypeORM's own `save` of them.
const { ENGINES, withScratch } = require("../lib/database");
const { CREATE_MANY, noteData, openNotes } = require("../lib/notes");
const { operation } = require("../lib/operations");
const { ms, table, times } = require("../lib/report");
const { startWorker, timeInTurns, withWorkers } = require("../lib/worker");

exports.setup = async ({ database, bySave }) => {
  const { Note, schema, dataSource, context } = await openNotes(database);
  const data = noteData(1000);
  const createMany = operation(schema, CREATE_MANY, context);
  return {
    write: bySave ? () => dataSource.manager.save(dataSource.manager.create(Note, data)) : () => createMany({ data }),
  };
};

exports.report = async () => {
  const rows = [];
  for (const [engine, title] of Object.entries(ENGINES)) {
    const [ours, theirs] = await withScratch(engine, (one) =>
      withScratch(engine, (other) => {
        const workers = [
          startWorker(__filename, { database: one }),
          startWorker(__filename, { database: other, bySave: true }),
        ];
        return withWorkers(workers, () => timeInTurns(workers, ["write"], { warmUpMs: 1500 }));
      }),
    );
    rows.push([title, ms(ours.write), ms(theirs.write), times(theirs.write / ours.write)]);
  }
  return table(["ms for 1,000 rows", "`create_many`", "TypeORM's `save`", "Speed"], rows);
};
