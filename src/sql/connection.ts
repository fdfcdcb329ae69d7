import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import type { QueryRunner } from "typeorm";
import { SetupError } from "../core/errors";
import { Gate } from "../core/gate";
import { remember } from "../core/objects";
import { settings } from "../core/settings";
import { databaseError } from "./database-error";
import type { Session } from "./session";

const FOREIGN_TRANSACTION_WAIT_MS = 10_000;
const POLL_MS = 2;

interface Transaction {
  runner: QueryRunner;
  gate: Gate;
  open: boolean;
  outer?: Transaction;
}

/** Lets a step or a listener that calls back into the library join its transaction, instead of waiting for it forever. */
const transactions = new AsyncLocalStorage<Transaction>();
let openTransactions = 0;

const gates = new WeakMap<QueryRunner, Gate>();
/** Apart from `gates`, so that a request which waits for the application's transaction does not block those inside it. */
const sharedGates = new WeakMap<QueryRunner, Gate>();

export function ownTransaction({ dataSource, manager }: Session): Transaction | undefined {
  for (let found = transactions.getStore(); found; found = found.outer) {
    const { open, runner } = found;
    if (open && runner.connection === dataSource && (manager.queryRunner ?? runner) === runner) return found;
  }
  return undefined;
}

/** On a shared connection, work done now would see the application's unfinished writes, and roll back with them. */
async function outwaitForeignTransaction(runner: QueryRunner): Promise<void> {
  const deadline = Date.now() + FOREIGN_TRANSACTION_WAIT_MS;
  while (runner.isTransactionActive) {
    if (Date.now() > deadline) {
      throw new SetupError(
        "Another transaction is holding SQLite's one connection. To work inside it, put its manager into the context.",
      );
    }
    await sleep(POLL_MS);
  }
}

/** Gives `use` a connection that nothing else in the library uses meanwhile. */
export function withConnection<T>(session: Session, use: (runner: QueryRunner) => Promise<T>, gate?: Gate): Promise<T> {
  const { manager, dataSource, dialect } = session;
  const transaction = ownTransaction(session);
  if (transaction) return transaction.gate.pass(() => use(transaction.runner));

  const given = manager.queryRunner;
  if (given) return remember(gates, given, () => new Gate(1)).pass(() => use(given));
  if (dialect.driver.sharesConnection) {
    const shared = dataSource.createQueryRunner();
    return remember(sharedGates, shared, () => new Gate(1)).pass(async () => {
      await outwaitForeignTransaction(shared);
      return use(shared);
    });
  }
  const borrow = async (): Promise<T> => {
    const runner = dataSource.createQueryRunner(
      session.onPrimary ? "master" : dataSource.defaultReplicationModeForReads(),
    );
    try {
      return await use(runner);
    } finally {
      await runner.release();
    }
  };
  return gate ? gate.pass(borrow) : borrow();
}

async function transact<T>(session: Session, runner: QueryRunner, work: (session: Session) => Promise<T>): Promise<T> {
  const { dataSource, dialect } = session;
  const guarded = <R>(task: Promise<R>): Promise<R> =>
    task.catch((error: unknown) => Promise.reject(databaseError(error, session)));
  const chosenLevel = (dataSource.options as { isolationLevel?: string }).isolationLevel;
  await guarded(runner.startTransaction(chosenLevel ? undefined : dialect.driver.isolationLevel));
  const transaction: Transaction = { runner, gate: new Gate(1), open: true, outer: transactions.getStore() };
  openTransactions++;
  let lift: (() => Promise<unknown>) | undefined;
  try {
    if (settings.timeoutMs) lift = await guarded(dialect.driver.limitTime(runner, settings.timeoutMs));
    const result = await transactions.run(transaction, () => work({ ...session, manager: runner.manager }));
    // Through the gate, so that whatever a step started and did not await has ended.
    await transaction.gate.pass(async () => {
      transaction.open = false;
      await guarded(Promise.resolve(lift?.()));
      await guarded(runner.commitTransaction());
    });
    return result;
  } catch (error) {
    transaction.open = false;
    // These fail where the connection is lost, and then the server has rolled back by itself.
    await transaction.gate.pass(() => runner.rollbackTransaction()).catch(() => undefined);
    await lift?.().catch(() => undefined);
    throw error;
  } finally {
    // Tracking the context slows every promise in the process, so it is on only while it is needed.
    if (--openTransactions === 0) transactions.disable();
  }
}

/** Runs `work` in a transaction on the primary, or in a savepoint where one is open already. */
export function inTransaction<T>(session: Session, work: (session: Session) => Promise<T>): Promise<T> {
  const onPrimary = { ...session, onPrimary: true };
  return withConnection(onPrimary, (runner) => transact(onPrimary, runner, work));
}

export function isInTransaction(session: Session): boolean {
  return ownTransaction(session) !== undefined || session.manager.queryRunner?.isTransactionActive === true;
}
