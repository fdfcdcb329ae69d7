import {
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
} from "typeorm";
import { FilterableEntity, ProxyRelation } from "typeorm-graphql-mapper";

// Entities whose rules come from the context, so that each test says what holds. Without a rule, all is allowed.

/** `context.scopes.Sale` is a function of the action, or its answer. */
const scopeOf = (name) => (context, action) => {
  if (!context.scopes || !(name in context.scopes)) return true;
  const scope = context.scopes[name];
  return typeof scope === "function" ? scope(action) : scope;
};

@FilterableEntity({ scope: scopeOf("Client"), exclude: ["tenant"], relations: { sales: { nestedCreate: true } } })
@Entity()
export class Client {
  @PrimaryColumn("int") id: number;
  @Column("varchar", { length: 20 }) name: string;
  @Column("int", { default: 1 }) tenant: number;
  @OneToMany(() => Sale, (sale) => sale.client) sales: Sale[];
  @OneToOne(() => Card, (card) => card.client) card: unknown;
  @ProxyRelation("sales", "labels") labels: unknown[];
}

@FilterableEntity({
  scope: scopeOf("Sale"),
  relations: { client: { nestedCreate: true }, labels: { pagination: "cursor", nestedCreate: true } },
})
@Entity()
export class Sale {
  @PrimaryColumn("int") id: number;
  @Column("int", { default: 0 }) amount: number;
  @Column("int", { default: 1 }) tenant: number;
  @Column("varchar", { length: 20, nullable: true, unique: true }) code: string;
  @Column("int", { nullable: true }) clientId: number;
  @ManyToOne(() => Client, (client) => client.sales) client: Client;
  @ManyToMany(() => Label, (label) => label.sales) @JoinTable() labels: Label[];
}

@FilterableEntity({ scope: scopeOf("Label") })
@Entity()
export class Label {
  @PrimaryColumn("int") id: number;
  @Column("int", { default: 1 }) tenant: number;
  @ManyToMany(() => Sale, (sale) => sale.labels) sales: Sale[];
}

@FilterableEntity({ scope: scopeOf("Card") })
@Entity()
export class Card {
  @PrimaryColumn("int") id: number;
  @Column("int", { default: 1 }) tenant: number;
  @OneToOne(() => Client, (client) => client.card, { nullable: false }) @JoinColumn() client: Client;
}

export const shop = [Client, Sale, Label, Card];

/** Replaces the rows of some tables. Parents come first. */
export async function fill(api, tables: Record<string, object[]>) {
  for (const table of Object.keys(tables).reverse()) await api.sql(`DELETE FROM "${table}"`);
  for (const [table, rows] of Object.entries(tables)) {
    if (rows.length)
      await api.dataSource.createQueryBuilder().insert().into(table).values(rows).updateEntity(false).execute();
  }
}
