import "reflect-metadata";
import { configure } from "typeorm-graphql-mapper";

if (process.env.TEST_PREPARED) configure({ preparedStatements: true });
