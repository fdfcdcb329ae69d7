// One plain entity, for the measurements of large answers and batches.
const { connect, defineEntities } = require("./entities");
const { mappedSchema } = require("./mapped-schema");

const NOTE = { columns: { title: { type: "varchar", length: 80 }, rank: { type: "int" }, done: { type: "boolean" } } };

const CREATE_MANY = "mutation ($data: [NoteCreateInput!]!) { note_create_many(data: $data) { id } }";

const noteData = (count) =>
  Array.from({ length: count }, (_, i) => ({ title: `Note ${i}`, rank: i, done: i % 2 === 0 }));

async function openNotes(database, settings) {
  const entities = defineEntities({ Note: NOTE });
  const schema = await mappedSchema(entities, settings, { operations: "all" });
  const dataSource = await connect(database, entities, { synchronize: true });
  return { Note: entities.Note, schema, dataSource, context: () => ({ dataSource }) };
}

module.exports = { CREATE_MANY, noteData, openNotes };
