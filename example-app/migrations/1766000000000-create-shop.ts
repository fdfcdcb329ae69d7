import { type MigrationInterface, type QueryRunner, Table, type TableColumnOptions } from "typeorm";

/** The tables of the first release. Stored shops depend on it: change the tables in a new migration, never here. */
function tables({ connection: { driver } }: QueryRunner): Table[] {
  const integer = driver.normalizeType({ type: "int" });
  const id: TableColumnOptions = {
    name: "id",
    type: integer,
    isPrimary: true,
    isGenerated: true,
    generationStrategy: "increment",
  };
  const int = (name: string) => ({ name, type: integer });
  const text = (name: string, length: number) => ({
    name,
    type: driver.normalizeType({ type: "varchar" }),
    length: String(length),
  });
  const money = (name: string) => ({ name, type: driver.normalizeType({ type: "decimal" }), precision: 10, scale: 2 });

  const table = (
    name: string,
    columns: TableColumnOptions[],
    keys: { unique?: string; parents?: Record<string, string> },
  ) => {
    const parents = Object.entries(keys.parents ?? {});
    return new Table({
      name: `shop_${name}`,
      columns: [id, ...columns, ...parents.map(([parent]) => int(`${parent}Id`))],
      indices: [
        ...(keys.unique ? [{ name: `shop_${name}_${keys.unique}`, columnNames: [keys.unique], isUnique: true }] : []),
        ...parents.map(([parent]) => ({ name: `shop_${name}_${parent}`, columnNames: [`${parent}Id`] })),
      ],
      foreignKeys: parents.map(([parent, onDelete]) => ({
        name: `shop_${name}_${parent}_fk`,
        columnNames: [`${parent}Id`],
        referencedTableName: `shop_${parent}`,
        referencedColumnNames: ["id"],
        onDelete,
        onUpdate: "NO ACTION",
      })),
    });
  };

  const status = {
    name: "status",
    type: driver.normalizeType({ type: "simple-enum" }),
    enum: ["placed", "shipped", "cancelled"],
    default: "'placed'",
  };
  const placedAt = { name: "placedAt", type: driver.normalizeType({ type: Date }) };
  return [
    table("category", [text("name", 60)], { unique: "name" }),
    table("product", [text("sku", 8), text("name", 120), money("price"), { ...money("cost"), isNullable: true }], {
      unique: "sku",
      parents: { category: "NO ACTION" },
    }),
    table("customer", [text("name", 120), text("email", 120), { ...text("city", 60), isNullable: true }], {
      unique: "email",
    }),
    table("order", [status, placedAt, { ...text("note", 200), isNullable: true }], {
      parents: { customer: "NO ACTION" },
    }),
    table("order_line", [int("quantity"), money("unitPrice")], { parents: { order: "CASCADE", product: "NO ACTION" } }),
  ];
}

export class CreateShop1766000000000 implements MigrationInterface {
  /** Creates only what is absent, since MariaDB cannot roll back a start that was cut short. */
  async up(runner: QueryRunner): Promise<void> {
    const absent: Table[] = [];
    for (const table of tables(runner)) {
      const found = await runner.getTable(table.name);
      if (!found) absent.push(table);
      else if (table.columns.some(({ name }) => !found.findColumnByName(name)))
        throw new Error(`The table ${table.name} exists and is not the shop's. Set DATABASE_URL to another database.`);
    }
    for (const table of absent) await runner.createTable(table);
  }

  down(): Promise<void> {
    return Promise.reject(new Error("The shop never drops its tables. Drop them by hand to start again."));
  }
}
