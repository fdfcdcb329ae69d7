import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { parse } from "graphql";
import { type CompiledQuery, compileQuery } from "graphql-jit";
import { buildSchema } from "type-graphql";
import { configure, createResolvers } from "typeorm-graphql-mapper";
import { describeIf, hasServer } from "../sql/pantry.fixture";
import { useApi } from "../support/api";
import { BODIES, bodies, entities, mapped, Post, refurnish } from "./chat.fixture";
import { readsOf, start, Subscriber, until, watch } from "./subscriber";

configure({ limits: { rows: 5 } });

const api = useApi({ entities, resolvers: createResolvers(mapped, { operations: ["all", "live"] }) });
const rewrite = (body) => api.dataSource.manager.update(Post, -2, { body });
const crowd = (size, contextOf) =>
  Promise.all(Array.from({ length: size }, (_, i) => watch(api, BODIES, contextOf(i))));
const nextOfEach = (subscribers) => Promise.all(subscribers.map((subscriber) => subscriber.next()));

beforeEach(() => refurnish(api));

/** The reads that one write costs. */
async function readsAfterWrite(subscribers) {
  await nextOfEach(subscribers);
  api.statements.length = 0;
  await api.sql("UPDATE post SET body = 'b'");
  expect(await nextOfEach(subscribers)).toEqual(subscribers.map(() => bodies("b")));
  return readsOf(api, "post").length;
}

afterEach(() => void jest.restoreAllMocks());

describe("sharing", () => {
  // No timer drops a read, however slowly its readers come by.
  beforeEach(() => void jest.spyOn(globalThis, "setInterval").mockReturnValue(undefined));

  test("subscribers share a read where statement and values are equal, and see only their own rows", async () => {
    const subscribers = await crowd(100, (i) => ({ me: 1 + (i % 2) }));
    expect(await readsAfterWrite(subscribers)).toBe(2);
    expect(subscribers.map(({ messages }) => messages[0].data.post_list)).toEqual(
      subscribers.map((_, i) => bodies(i % 2 ? "theirs" : "mine")),
    );
  });

  test("never through a manager of the caller's", async () => {
    expect(
      await readsAfterWrite(await crowd(3, () => ({ me: 1, manager: api.dataSource.createEntityManager() }))),
    ).toBe(3);
  });

  test("not where a subscriber of the application's may prepare the connection for each caller", async () => {
    const preparer = { beforeQuery() {} };
    api.dataSource.subscribers.push(preparer);
    try {
      expect(await readsAfterWrite(await crowd(3, () => ({ me: 1 })))).toBe(3);
    } finally {
      api.dataSource.subscribers.splice(api.dataSource.subscribers.indexOf(preparer), 1);
    }
  });

  test("a new subscriber is not given a read from before it came", async () => {
    await (await watch(api, BODIES)).next();
    await (await watch(api, BODIES)).next();
    expect(readsOf(api, "post")).toHaveLength(2);
  });
});

describeIf(hasServer)("all subscribers together", () => {
  /** The most connections that the driver's pool has lent at once during `work`. */
  async function mostLent(work) {
    // With every connection open already, none is lent late for having to connect.
    const runners = Array.from({ length: 10 }, () => api.dataSource.createQueryRunner());
    await Promise.all(runners.map((runner) => runner.connect()));
    await Promise.all(runners.map((runner) => runner.release()));
    const pool = api.dataSource.driver["master"] ?? api.dataSource.driver["pool"];
    const lent = new Set();
    let most = 0;
    const acquire = (connection) => (most = Math.max(most, lent.add(connection).size));
    // pg names the connection second, after an error.
    const release = (...args) => lent.delete(args.at(-1));
    pool.on("acquire", acquire).on("release", release);
    await work().finally(() => pool.off("acquire", acquire).off("release", release));
    return most;
  }

  test.each([
    ["the data source", () => ({})],
    ["managers of their own", () => ({ manager: api.dataSource.createEntityManager() })],
  ])("use four of the pool's connections, through %s", async (_, contextOf) => {
    // Each has a scope of its own, so that no two share a read.
    const ownScope = (i) => ({ ...contextOf(), scope: () => ({ owner: { in: [1, 10 + i] } }) });
    let subscribers;
    const atStart = await mostLent(async () => nextOfEach((subscribers = await crowd(30, ownScope))));
    const afterWrite = await mostLent(async () => {
      api.statements.length = 0;
      await rewrite("b");
      expect(await nextOfEach(subscribers)).toEqual(subscribers.map(() => bodies("b")));
    });
    expect(readsOf(api, "post").length).toBeGreaterThanOrEqual(30);
    expect([atStart, afterWrite]).toEqual([4, 4]);
  });
});

test("a slow client costs no read, and then gets the latest answer", async () => {
  const slow = new Subscriber(await start(api, BODIES, { me: 1 }));
  await slow.pull();
  for (const body of ["a", "b", "c"]) await rewrite(body).then(() => sleep(5));
  expect(readsOf(api, "post")).toHaveLength(1);
  expect(await slow.pull()).toEqual({ data: { post_list: bodies("c") } });
  const next = slow.pull();
  await rewrite("d");
  expect(await next).toEqual({ data: { post_list: bodies("d") } });
});

test("rules are asked anew for each read, and a refusal is an answer like any other", async () => {
  const session = { expired: false };
  const post = await watch(api, "post_item(id: -2) { body note }", { session });
  expect(await post.next()).toEqual({ body: "mine", note: null });
  session.expired = true;
  await rewrite("secret");
  expect(await post.message()).toMatchObject({
    data: { post_item: null },
    errors: [{ extensions: { code: "FORBIDDEN" } }],
  });
  session.expired = false;
  await rewrite("b");
  expect(await post.next()).toEqual({ body: "b", note: null });
});

test("a read does not run in the async context of the writer that woke it", async () => {
  const user = new AsyncLocalStorage<number>();
  const posts = await user.run(1, () => watch(api, BODIES, { scope: () => ({ owner: { eq: user.getStore() } }) }));
  await posts.next();
  await user.run(2, () => rewrite("b"));
  expect(await posts.next()).toEqual(bodies("b"));
  user.disable();
});

test("a read that fails shows no SQL, and is tried again with no write", async () => {
  await api.sql("ALTER TABLE friend RENAME TO away");
  let posts;
  try {
    posts = await watch(api, BODIES, {
      me: 1,
      hook: (builder) => builder.andWhere("NOT EXISTS (SELECT 1 FROM friend)"),
    });
    expect((await posts.message()).errors[0].message).toBe("Internal server error");
  } finally {
    await api.sql("ALTER TABLE away RENAME TO friend");
  }
  expect(await posts.next()).toEqual(bodies("mine"));
});

test("an ended subscription leaves no timer and no statement", async () => {
  const [intervals, cleared] = [jest.spyOn(globalThis, "setInterval"), jest.spyOn(globalThis, "clearInterval")];
  const subscribers = await crowd(30, (me) => ({ me }));
  await nextOfEach(subscribers);
  await rewrite("b");
  api.statements.length = 0;
  await Promise.all(subscribers.map((subscriber) => subscriber.end()));
  await rewrite("c");
  await sleep(20);
  expect(readsOf(api, "post")).toEqual([]);
  expect(intervals).toHaveBeenCalled();
  for (const { value } of intervals.mock.results) expect(cleared).toHaveBeenCalledWith(value);
});

test("one that is ended in the middle of a read sends no further statement", async () => {
  let allow;
  const scope = () => new Promise((resolve) => (allow = resolve));
  const subscriber = new Subscriber(await start(api, BODIES, { scope }));
  const pulled = subscriber.pull();
  await until(() => allow);
  await subscriber.end();
  allow(true);
  expect(await pulled).toBeUndefined();
  expect([api.statements, api.warnings]).toEqual([[], expect.not.arrayContaining([expect.stringMatching(/ended/)])]);
});

test("each read has the limits of one request, however many came before", async () => {
  const posts = await watch(api, BODIES);
  for (const body of ["a", "b", "c", "d"]) {
    await posts.next();
    await rewrite(body);
  }
  expect(await posts.next()).toEqual(bodies("d", "theirs"));
  await api.dataSource.manager.insert(
    Post,
    ["e", "f", "g", "h"].map((body) => ({ body })),
  );
  expect((await posts.message()).errors[0].extensions).toEqual({ code: "LIMIT_EXCEEDED", limit: "rows" });
});

test("an executor that has compiled its resolvers ahead is not charged for the trial", async () => {
  const schema = await buildSchema({ resolvers: createResolvers(mapped, { operations: ["live"] }) });
  const compiled = compileQuery(schema, parse(`subscription { ${BODIES} }`)) as CompiledQuery;
  await api.dataSource.manager.insert(Post, [{ body: "a" }, { body: "b" }]);
  const posts = new Subscriber(await compiled.subscribe(undefined, { dataSource: api.dataSource }, {}));
  expect(await posts.pull()).toEqual({ data: { post_list: bodies("mine", "theirs", "a", "b") } });
});
