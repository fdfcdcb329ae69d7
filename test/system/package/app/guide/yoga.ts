import { createServer } from "node:http";
import { createYoga } from "graphql-yoga";
import { dataSource, schema } from "./schema.js";

dataSource.initialize().then(() => {
  const yoga = createYoga({ schema, context: { dataSource } });
  createServer(yoga).listen(Number(process.env.PORT ?? 4000), "127.0.0.1");
});
