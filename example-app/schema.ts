import "reflect-metadata";
// Before the resolvers: `configure` has to run first.
import "./settings";
import type { GraphQLSchema } from "graphql";
import { buildSchema } from "type-graphql";
import { resolvers } from "./resolvers";

export function createSchema(): Promise<GraphQLSchema> {
  return buildSchema({ resolvers });
}
