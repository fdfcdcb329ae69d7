// An application's own types and resolvers beside generated ones. As ES modules it loads type-graphql's ES build while
// the library loads the CommonJS one, and the two have to agree.
import "reflect-metadata";
import { createServer } from "node:http";
import { createYoga } from "graphql-yoga";
import {
  Arg,
  Args,
  Authorized,
  buildSchemaSync,
  Ctx,
  Field,
  GraphQLISODateTime,
  ID,
  Info,
  Int,
  ObjectType,
  Query,
  Resolver,
} from "type-graphql";
import type { GraphQLResolveInfo } from "graphql";
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from "typeorm";
import {
  createCrudResolver,
  FilterableEntity,
  type ListArgs,
  repositoryFor,
  typesOf,
  type Where,
} from "typeorm-graphql-mapper";

@FilterableEntity()
@ObjectType()
@Entity()
class Meeting {
  @Field(() => ID) @PrimaryGeneratedColumn() id!: number;
  @Field(() => Date) @Column("datetime") startsAt!: Date;
  @Field(() => GraphQLISODateTime, { nullable: true }) @Column("datetime", { nullable: true }) endsAt!: Date | null;
  @Field(() => Int, { nullable: true }) @Authorized() @Column("int", { nullable: true }) budget!: number | null;
}

const types = typesOf(Meeting);

@Resolver(() => Meeting)
class MeetingResolver extends createCrudResolver(Meeting) {
  @Query(() => types.ListResult)
  since(
    @Arg("time", () => Date) time: Date,
    @Args(() => types.ListArgs) args: ListArgs<Meeting>,
    @Ctx() context: object,
    @Info() info: GraphQLResolveInfo,
  ) {
    const where: Where<Meeting> = { startsAt: { gte: time } };
    return repositoryFor(Meeting, { context, info }).list(args, { where });
  }
}

const schema = buildSchemaSync({ resolvers: [MeetingResolver], authChecker: () => false });
const dataSource = new DataSource({
  type: "better-sqlite3",
  database: ":memory:",
  entities: [Meeting],
  synchronize: true,
});

dataSource.initialize().then(() => {
  createServer(createYoga({ schema, context: { dataSource } })).listen(Number(process.env.PORT), "127.0.0.1");
});
