// Run as a process of its own, under some heap limit. Prints the errors of two requests that no default allows.
import "reflect-metadata";
import { graphql } from "graphql";
import { buildSchema } from "type-graphql";
import { Column, Entity, PrimaryColumn } from "typeorm";
import { configure, createResolvers } from "typeorm-graphql-mapper";
import { openDatabase } from "../support/database";

configure({ perPage: { max: 1000 } });

@Entity()
class Sheet {
  @PrimaryColumn("int") id: number;
  @Column("text") body: string;
}

const aliases = (count, field) => Array.from({ length: count }, (_, i) => `a${i}: ${field}`).join(" ");

const REQUESTS = [
  `{ sheet_list(per_page: 1000) { items { ${aliases(9000, "id")} } } }`,
  `{ sheet_item(id: 0) { ${aliases(500, "body")} } }`,
];

async function main() {
  const schema = await buildSchema({ resolvers: createResolvers([Sheet]) });
  const { dataSource, close } = await openDatabase([Sheet]);
  try {
    const sheets = Array.from({ length: 1000 }, (_, id) => ({ id, body: id ? "" : "x".repeat(1_000_000) }));
    await dataSource.manager.insert(Sheet, sheets);
    const messages = [];
    for (const source of REQUESTS)
      messages.push((await graphql({ schema, source, contextValue: { dataSource } })).errors?.[0].message);
    console.log(JSON.stringify(messages));
  } finally {
    await close();
  }
}

void main();
