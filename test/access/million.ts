// Run as a process of its own, under a small heap. Prints how each oversized request ended.
import "reflect-metadata";
import { graphql } from "graphql";
import { buildSchema } from "type-graphql";
import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn } from "typeorm";
import { createResolvers } from "typeorm-graphql-mapper";
import { openDatabase } from "../support/database";

@Entity()
class Hive {
  @PrimaryColumn("int") id: number;
  @OneToMany(() => Bee, (bee) => bee.hive) bees: Bee[];
}

@Entity()
class Bee {
  @PrimaryColumn("int") id: number;
  @Column("int") home: number;
  @ManyToOne(() => Hive, (hive) => hive.bees, { createForeignKeyConstraints: false })
  @JoinColumn({ name: "home" })
  hive: Hive;
}

const REQUESTS = [
  `{ hive_item(id: 1) { bees { id hive { id } } } }`,
  `{ hive_item(id: 1) { ${Array.from({ length: 200 }, (_, i) => `b${i}: bees { id }`).join(" ")} } }`,
];

async function main() {
  const schema = await buildSchema({ resolvers: createResolvers([Hive, Bee]) });
  const { dataSource, statements, close } = await openDatabase([Hive, Bee]);
  try {
    const thousand = Array.from({ length: 1000 }, (_, i) => `(${i})`).join(", ");
    await dataSource.query(`INSERT INTO hive (id) VALUES ${thousand}`);
    await dataSource.query(
      `INSERT INTO bee (id, home) SELECT a.id * 1000 + b.id, 1 FROM hive a CROSS JOIN hive b ORDER BY a.id, b.id`,
    );
    const [{ bees }] = await dataSource.query(`SELECT COUNT(*) AS bees FROM bee`);
    const results = [];
    for (const source of REQUESTS) {
      statements.length = 0;
      const { errors } = await graphql({ schema, source, contextValue: { dataSource } });
      results.push({ extensions: errors?.[0].extensions, statements: statements.filter((sql) => sql.includes("bee")) });
    }
    console.log(JSON.stringify({ bees: Number(bees), results }));
  } finally {
    await close();
  }
}

void main();
