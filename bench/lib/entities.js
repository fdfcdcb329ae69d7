require("reflect-metadata");
const orm = require("typeorm");

/**
 * Makes TypeORM entities from `{ Name: { columns, parents, indexes } }`. Each has a generated `id`. `parents` maps a
 * many-to-one property to its target and the name of the way back, and adds an indexed `<property>Id` column.
 */
function defineEntities(model) {
  const entities = Object.fromEntries(Object.keys(model).map((name) => [name, { [name]: class {} }[name]]));
  for (const [name, { columns = {}, parents = {}, indexes = [] }] of Object.entries(model)) {
    const { prototype } = entities[name];
    orm.PrimaryGeneratedColumn()(prototype, "id");
    for (const [property, options] of Object.entries(columns)) orm.Column({ ...options })(prototype, property);
    for (const [property, [target, back]] of Object.entries(parents)) {
      orm.Column("int")(prototype, `${property}Id`);
      orm.Index()(prototype, `${property}Id`);
      orm.ManyToOne(() => entities[target], back, { nullable: false })(prototype, property);
      orm.OneToMany(() => entities[name], property)(entities[target].prototype, back);
    }
    for (const index of indexes) orm.Index(index)(entities[name]);
    orm.Entity(name.toLowerCase())(entities[name]);
  }
  return entities;
}

const connect = (options, entities, more) =>
  new orm.DataSource({ ...options, entities: Object.values(entities), ...more }).initialize();

module.exports = { connect, defineEntities };
