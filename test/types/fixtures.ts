import { Column, Entity, PrimaryGeneratedColumn } from "typeorm";
import { FilterableEntity } from "typeorm-graphql-mapper";

/** An entity with an `id` and these nullable columns, each given as a type or as `@Column`'s options. */
export function entityWith(name, columns) {
  const target = { [name]: class {} }[name];
  PrimaryGeneratedColumn({ type: "integer" })(target.prototype, "id");
  for (const [property, options] of Object.entries<string | object>(columns)) {
    Column({ nullable: true, ...(typeof options === "string" ? { type: options } : options) })(
      target.prototype,
      property,
    );
  }
  Entity()(target);
  FilterableEntity()(target);
  return target;
}

/** Finds rows of the entity whose fields start with `prefix`. Values travel as variables. */
export function finder(api, prefix) {
  const filter = `${prefix[0].toUpperCase()}${prefix.slice(1)}Filter`;
  const source = `query ($where: ${filter}, $rules: [[FilterItem!]!]) {
    list: ${prefix}_list(where: $where, filter: $rules, per_page: 100) { items { id } }
  }`;
  const ids = async (variables) => (await api.query(source, variables)).list.items.map(({ id }) => id);
  return {
    where: (where) => ids({ where }),
    rule: (path, op, value) => ids({ rules: [[{ path, op, value }]] }),
    refusedWhere: (where) => api.error(source, { where }),
    refusedRule: (path, op, value) => api.error(source, { rules: [[{ path, op, value }]] }),
  };
}

/** The ids of the values that pass, for rows that were inserted in order. */
export function idsOf(values, passes) {
  return values.flatMap((value, i) => (value !== null && passes(value) ? [i + 1] : []));
}
