// One application process. It tells its parent the port that it serves on, and ends when the parent has gone.
import "reflect-metadata";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { createYoga } from "graphql-yoga";
import { buildSchema } from "type-graphql";
import { Column, DataSource, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from "typeorm";
import { configure, createResolvers } from "typeorm-graphql-mapper";

configure({ timeoutMs: 30_000, nestedCreate: true, preparedStatements: Boolean(process.env.PREPARED) });

@Entity()
class Team {
  @PrimaryGeneratedColumn() id: number;
  @Column("text", { unique: true }) name: string;
  @OneToMany(() => Player, (player) => player.team) players: Player[];
}

@Entity()
class Player {
  @PrimaryGeneratedColumn() id: number;
  @Column("text") name: string;
  @ManyToOne(() => Team, (team) => team.players, { nullable: false }) team: Team;
}

async function main() {
  const entities = [Team, Player];
  const schema = await buildSchema({ resolvers: createResolvers(entities) as never });
  const dataSource = new DataSource({
    type: "postgres",
    entities,
    poolSize: 10,
    replication: {
      master: { url: process.env.POOLER_URL },
      slaves: [{ url: process.env.REPLICA_URL }],
    },
  });
  await dataSource.initialize();
  if (process.env.SYNCHRONIZE) await dataSource.synchronize();

  const primary = await new DataSource({ type: "postgres", entities, url: process.env.POOLER_URL }).initialize();
  const yoga = createYoga({
    schema,
    context: ({ request }) => ({ dataSource: request.headers.has("x-read-primary") ? primary : dataSource }),
  });

  const server = createServer(yoga).listen(0, "127.0.0.1", () => process.send((server.address() as AddressInfo).port));
}

process.on("disconnect", () => process.exit());
void main();
