import "reflect-metadata";
import { buildSchemaSync, Resolver } from "type-graphql";
import { DataSource } from "typeorm";
import { createCrudResolver } from "typeorm-graphql-mapper";
import { Post } from "./post.js";
import { User } from "./user.js";

@Resolver(() => User)
class UserResolver extends createCrudResolver(User) {}

@Resolver(() => Post)
class PostResolver extends createCrudResolver(Post) {}

export const schema = buildSchemaSync({ resolvers: [UserResolver, PostResolver] });

export const dataSource = new DataSource({
  type: "better-sqlite3",
  database: ":memory:",
  entities: [User, Post],
  synchronize: true,
});
