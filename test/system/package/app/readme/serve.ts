import { createServer } from "node:http";
import { createYoga } from "graphql-yoga";
import { DataSource } from "typeorm";
import { schema, Task } from "./schema.js";

const dataSource = new DataSource({
  type: "better-sqlite3",
  database: ":memory:",
  entities: [Task],
  synchronize: true,
});

dataSource.initialize().then(() => {
  const yoga = createYoga({ schema, context: { dataSource } });
  createServer(yoga).listen(Number(process.env.PORT ?? 4000), "127.0.0.1");
});
