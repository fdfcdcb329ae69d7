import { configure } from "typeorm-graphql-mapper";

configure({ preparedStatements: true, timeoutMs: 5000 });
