const { buildSchema } = require("type-graphql");
const { configure, createResolvers } = require("typeorm-graphql-mapper");

function mappedSchema(entities, settings = {}, options = {}) {
  configure(settings);
  return buildSchema({ resolvers: createResolvers(Object.values(entities), options) });
}

module.exports = { mappedSchema };
