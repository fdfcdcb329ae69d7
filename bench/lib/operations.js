const { execute, parse, validate } = require("graphql");

function dataOf({ data, errors }) {
  if (errors) throw errors[0];
  return data;
}

/** Parses and validates once, as a server with a document cache does. Returns a function of the variables. */
function operation(schema, source, context, { jit = false } = {}) {
  const document = parse(source);
  const [invalid] = validate(schema, document);
  if (invalid) throw invalid;
  if (!jit) {
    return async (variableValues) =>
      dataOf(await execute({ schema, document, variableValues, contextValue: context() }));
  }
  const compiled = require("graphql-jit").compileQuery(schema, document);
  return async (variables) => dataOf(await compiled.query(undefined, context(), variables));
}

function operations(schema, sources, context, options) {
  const entries = Object.entries(sources).map(([name, source]) => [name, operation(schema, source, context, options)]);
  return Object.fromEntries(entries);
}

module.exports = { dataOf, operation, operations };
