import { setTimeout as sleep } from "node:timers/promises";
import { until } from "../support/until";
import { type Loss, Proxy } from "./proxy";
import { INTERNAL, purchase, READ, useShop } from "./shop";

const shop = useShop();

describe.each<Loss>(["request", "reply"])("a connection that loses a %s", (loss) => {
  let proxy: Proxy;
  let port: number;
  beforeAll(async () => void (port = await (proxy = new Proxy(shop.server().port)).listen()));
  afterAll(() => proxy.close());

  /** Cuts at the first message, then at the second, until a request gets through. Returns each try's errors. */
  async function cutEverywhere(request: (nth: number) => string) {
    const app = await shop.open({ port, poolSize: 1 });
    const outcomes = [];
    for (let nth = 1; ; nth++) {
      app.warnings.length = app.statements.length = 0;
      const { result, wasCut } = await proxy.cutting(nth, loss, () => app.execute(request(nth)));
      outcomes.push(result);
      if (!wasCut) break;
      if (result.errors) {
        expect(result.errors).toEqual(INTERNAL);
        expect(app.warnings).toContainEqual(expect.stringContaining("hidden from the client"));
      }
      expect((await app.execute("{ purchase_list { total } }")).errors).toBeUndefined();
      await app.expectCleanPool();
    }
    expect(outcomes.length).toBeGreaterThan(app.statements.length);
    expect(outcomes.at(-1).errors).toBeUndefined();
    return outcomes;
  }

  test("at each statement of a nested write leaves all of it or nothing", async () => {
    const outcomes = await cutEverywhere((nth) => purchase(`${nth}`));
    const last = outcomes.length;
    expect(outcomes.filter(({ errors }) => errors)).toHaveLength(last - 1);
    // Where only the reply to COMMIT was lost, the write is there, though the client could not be told.
    expect(await shop.storedCodes()).toEqual(loss === "reply" ? [`${last - 1}`, `${last}`] : [`${last}`]);
  });

  test("at each statement of a read gives the whole answer or an error", async () => {
    await (await shop.open()).execute(purchase("one"));
    const outcomes = await cutEverywhere(() => READ);
    expect(outcomes[0].errors).toBeDefined();
    for (const { data, errors } of outcomes) expect(data).toEqual(errors ? null : outcomes.at(-1).data);
  });
});

test("a server that is killed and restarted under load keeps each acknowledged write, and none in part", async () => {
  const app = await shop.open({ poolSize: 5 });
  const acknowledged = [];
  const failures = [];
  let running = true;

  async function client(name) {
    for (let turn = 0; running && turn < 3000; turn++) {
      const code = `${name}-${turn}`;
      const isRead = turn % 3 === 2;
      const { errors } = await app.execute(isRead ? READ : purchase(code));
      if (errors) failures.push(errors);
      else if (!isRead) acknowledged.push(code);
      await sleep(errors ? 100 : 5);
    }
  }
  const moreWrites = (goal = acknowledged.length + 30) => until(() => acknowledged.length >= goal);

  const clients = ["a", "b", "c", "d", "e", "f", "g", "h"].map(client);
  try {
    for (let crashes = 0; crashes < 2; crashes++) {
      await moreWrites();
      const failed = failures.length;
      await shop.server().kill();
      await until(() => failures.length > failed + clients.length);
      await shop.server().start();
    }
    await moreWrites();
  } finally {
    running = false;
    await Promise.all(clients);
  }

  for (const errors of failures) expect(errors).toEqual(INTERNAL);
  expect(await shop.storedCodes()).toEqual(expect.arrayContaining(acknowledged));
  await app.expectCleanPool();
  expect((await app.execute(purchase("next"))).errors).toBeUndefined();
});
