import fc from "fast-check";
import { filtered, linked, listed } from "../differential/evaluator";
import { setup, store, TABLES } from "../differential/model";
import * as random from "../differential/random";
import { args, listArgs, listField, literal, selectionSet, typed } from "../differential/syntax";
import { useApi } from "../support/api";

// Changing only what a caller may not see never changes what the caller is told.

const api = useApi(setup);

/** About two rows in three pass. It reads only the row's own columns, so no other row can change the verdict. */
const scopeOf = (table) =>
  fc
    .tuple(random.comparison(table), fc.subarray([1, 2, 3, 4, 5, 6, 7, 8], { minLength: 2, maxLength: 4 }))
    .map(([test, ids]) => ({
      is: "or",
      filters: [test, { is: "compare", column: "id", kind: "int", op: "in", value: ids }],
    }));

const byTable = (make) => Object.fromEntries(TABLES.map((table) => [table, make(table)]));
const has = (rows, id) => rows.some((row) => row.id === id);

function visiblePart(world, scopes) {
  const rows = byTable((table) => filtered(world[table], scopes[table]));
  return { ...rows, links: world.links.filter(({ itemId, tagId }) => has(rows.item, itemId) && has(rows.tag, tagId)) };
}

/** The same visible rows, with the hidden rows, the links to those and the guarded values of another world. */
function redrawn(seen, other, scopes) {
  const hidden = byTable((table) =>
    other[table].filter((row) => !has(seen[table], row.id) && !filtered([row], scopes[table]).length),
  );
  const exists = (table, id) => has(seen[table], id) || has(hidden[table], id);
  const relinked = (table, row, drawn, key) => {
    if (!(key in row)) return {};
    if (!has(seen[table], row.id)) return { [key]: exists("owner", row[key]) ? row[key] : null };
    if (has(seen.owner, row[key])) return {};
    return { [key]: has(hidden.owner, drawn[key]) ? drawn[key] : null };
  };
  const rows = byTable((table) =>
    [...hidden[table], ...seen[table]].map((row) => {
      const drawn = other[table].find(({ id }) => id === row.id);
      return {
        ...row,
        secret: drawn.secret,
        ...relinked(table, row, drawn, "ownerId"),
        ...relinked(table, row, drawn, "bossId"),
      };
    }),
  );
  const toHidden = other.links.filter(
    ({ itemId, tagId }) =>
      exists("item", itemId) && exists("tag", tagId) && (has(hidden.item, itemId) || has(hidden.tag, tagId)),
  );
  return { ...rows, links: [...seen.links, ...toHidden] };
}

const PROBES = [
  (table, n) => `{ ${table}_list(where: { secret: { gt: ${n} } }) { total } }`,
  (table) => `{ ${table}_cursor(sort: "secret") { edges { cursor } } }`,
  (table) => `{ ${table}_list { groups(by: [secret]) { aggregate { count } } } }`,
  (_, n) => `{ owner_list(filter: { path: "items.tags.secret", op: "le", value: ${n} }) { total } }`,
  (table, n) => `{ ${table}_item(id: ${n}) { _display_value } search(value: "a") { type id value } }`,
  (table, n) =>
    `{ check_delete(type: "${table[0].toUpperCase()}${table.slice(1)}", id: "${n}") { affected { type id } } }`,
];

function reads({ table, list, probe, n }) {
  return [
    `{ list: ${listField(table, list)} }`,
    `{ ${table}_cursor(${args({ ...listArgs(list), first: 2 })}) { total edges { cursor } pageInfo { hasNextPage } } }`,
    PROBES[probe](table, n),
  ];
}

const key = (table) => fc.record({ id: random.idOf(table) }, { noNullPrototype: true });
const links = (table) =>
  fc
    .tuple(fc.constantFrom("set", "add", "remove"), random.some(key(table), 0, 2))
    .map(([change, keys]) => ({ [change]: keys }));
const DATA = {
  owner: fc.record({ items: links("item") }),
  item: fc.oneof(
    fc.record({ owner: fc.record({ set: key("owner") }) }),
    fc.record({ tags: links("tag") }),
    fc.record({ n: random.VALUES.int }),
  ),
  tag: fc.record({ items: links("item") }),
};

function write({ table, id, data, filter, selection, form }) {
  const answer = selectionSet(table, selection);
  const byKey = `${table}_update(id: ${id}, data: ${literal(data)}) ${answer}`;
  const byFilter = `${table}_update_where(${args({ where: typed(filter), all: true, data })}) ${answer}`;
  return `mutation { ${[byKey, byKey, byFilter, `${table}_delete(id: ${id})`][form]} }`;
}

/** Random writes seldom replace the links of a row that has hidden ones. */
const UNLINK_ALL = `mutation { owner_update_where(all: true, data: { items: { set: [] } }) { id } }`;

test("hidden rows and guarded values leave no trace in any answer", async () => {
  const questions = random.cases(4, (table) => ({
    list: random.list(table, 2),
    probe: fc.nat(PROBES.length - 1),
    n: random.VALUES.int,
  }));
  const changes = random.cases(4, (table) => ({
    id: random.idOf(table),
    data: DATA[table],
    filter: random.filter(table, 1),
    selection: random.selection(table, 1),
    form: fc.nat(3),
  }));
  const met = { hiddenRows: 0, answers: 0, refusals: 0 };

  const property = fc.asyncProperty(
    random.world,
    random.world,
    fc.record(byTable(scopeOf)),
    questions,
    changes,
    async (world, other, scopes, asked, written) => {
      const context = {
        scopes: byTable((table) => (table === "item" ? Promise.resolve(typed(scopes[table])) : typed(scopes[table]))),
      };
      const sources = [...asked.flatMap(reads), ...written.map(write), UNLINK_ALL];
      const answersIn = async (rows) => {
        await store(api, rows);
        const answers = [];
        for (const source of sources) answers.push({ source, ...(await api.execute(source, undefined, context)) });
        return answers;
      };
      const seen = visiblePart(world, scopes);
      const answers = await answersIn(world);
      expect(await answersIn(redrawn(seen, other, scopes))).toEqual(answers);

      // Equal answers prove little if both are wrong, or both are errors.
      asked.forEach(({ table, list }, i) =>
        expect(answers[i * 3].data).toEqual({ list: listed(table, linked(seen)[table], list) }),
      );
      for (const { errors = [] } of answers)
        for (const error of errors) expect(error).toHaveProperty("extensions.code");
      met.hiddenRows += world.item.length - seen["item"].length;
      for (const { errors } of answers.slice(asked.length * 3, -1)) met[errors ? "refusals" : "answers"]++;
    },
  );
  const { failed, errorInstance } = await fc.check(property, random.runs(8));
  if (failed) throw errorInstance;
  expect(Math.min(...Object.values(met))).toBeGreaterThan(3);
});
