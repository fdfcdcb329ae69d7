import { Column, Entity, Index, PrimaryColumn } from "typeorm";
import { createListResolver, FilterableEntity } from "typeorm-graphql-mapper";
import { useApi } from "../support/api";
import { engine } from "../support/database";
import { idsOf } from "../support/shorthands";

@FilterableEntity()
@Entity()
class Ticket {
  @PrimaryColumn("int") id: number;
  @Index() @Column("int") queue: number;
  @Index() @Column("text") code: string;
}

(engine === "postgres" ? describe : describe.skip)("a page that counts its own matches", () => {
  const api = useApi({
    entities: [Ticket],
    resolvers: [createListResolver(Ticket)],
    async seed(manager) {
      await manager.query(
        "INSERT INTO ticket SELECT n, n % 40, lpad(n::text, 5, '0') FROM generate_series(1, 20000) n",
      );
      await manager.query("ANALYZE ticket");
    },
  });

  test.each(["id", "code"])("reads no other rows, though an index has them in the order of %s", async (column) => {
    const source = `query ($queue: Int) {
      ticket_list(where: { queue: { eq: $queue } }, order_by: { ${column}: ASC }, per_page: 2) { total items { id } } }`;
    await api.query(source, { queue: 3 });
    const { total, items } = (await api.query(source, { queue: 7 })).ticket_list;
    expect([total, idsOf(items), api.statements.length]).toEqual([500, [7, 47], 1]);
    const plan = await api.dataSource.query(`EXPLAIN ANALYZE ${api.statements[0]}`, [7]);
    expect(JSON.stringify(plan)).not.toContain("Rows Removed by Filter");
  });
});
