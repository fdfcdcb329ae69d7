import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";
import { dataSource, schema } from "./schema.js";

dataSource.initialize().then(() =>
  startStandaloneServer(new ApolloServer({ schema }), {
    context: async () => ({ dataSource }),
    listen: { port: Number(process.env.PORT ?? 4000), host: "127.0.0.1" },
  }),
);
