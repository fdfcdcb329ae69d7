import { allOf, TRUE } from "../dialects/common";
import type { Access } from "./door";
import type { ListQuery } from "../query/list-query";
import { conditionSql, enter } from "./conditions";
import { enterUnchecked, type Source } from "./door";
import { tableColumn, tableOf } from "../model/tables";
import { betweenCursors, inFetchOrder, orderClauses, sortedBy } from "./ordering";
import type { Session } from "./session";
import { type AnyQueryBuilder, compose, Statement } from "./statement";
import type { MaybePromise } from "../core/objects";

/** Puts a parsed query onto a QueryBuilder of the application's, piece by piece. */
export class QueryBuilderWriter {
  readonly statement: Statement;
  readonly source: Source;

  constructor(
    session: Session,
    private readonly builder: AnyQueryBuilder,
    private readonly query: ListQuery,
  ) {
    this.statement = new Statement(session, builder);
    this.source = enterUnchecked(this.statement, tableOf(session.dataSource, query.entity), builder.alias);
  }

  /** Settles the scopes that the query meets, so that the pieces can then be written without waiting. */
  static prepare(session: Session, query: ListQuery, access: Access): MaybePromise<unknown> {
    return compose(session, (statement) => {
      const source = enter(statement, query.entity, access);
      conditionSql(statement, source, query.where);
      sortedBy(statement, source, query.order);
    });
  }

  access(access: Access): void {
    this.restrict(enter(this.statement, this.query.entity, access, this.builder.alias).conditions);
  }

  filter(): void {
    this.restrict([conditionSql(this.statement, this.source, this.query.where)]);
  }

  sort(): void {
    const { builder, statement, query } = this;
    const sorted = inFetchOrder(sortedBy(statement, this.source, query.order), query.page);
    const byProperty = new Map(
      query.entity.columns.map((column) => [
        `${this.source.alias}.${statement.dialect.quote(tableColumn(this.source.table, column).databaseName)}`,
        `${builder.alias}.${column.propertyPath}`,
      ]),
    );
    for (const { sql, direction, nulls } of orderClauses(sorted, statement.dialect)) {
      let expression = byProperty.get(sql) ?? sql;
      // To page across joins TypeORM sorts an outer query, which sees only properties and selected names.
      if (expression === sql && builder.expressionMap.joinAttributes.length) {
        expression = `mapper_order_${builder.expressionMap.selects.length}`;
        builder.addSelect(sql, expression);
      }
      if (!Object.hasOwn(builder.expressionMap.orderBys, expression)) builder.addOrderBy(expression, direction, nulls);
    }
  }

  /** `skip` and `take` count entities, where `offset` and `limit` would count joined rows. */
  page(): void {
    const { page, order } = this.query;
    if (page.cursors) this.restrict(betweenCursors(this.statement, sortedBy(this.statement, this.source, order), page));
    if (page.limit < Infinity) this.builder.take(page.limit + (page.cursors ? 1 : 0));
    else if (page.offset) this.builder.take(Number.MAX_SAFE_INTEGER);
    if (page.offset) this.builder.skip(page.offset);
  }

  /** TypeORM ANDs this condition with the whole of the WHERE, so no `orWhere`, earlier or later, can get around it. */
  private restrict(conditions: readonly string[]): void {
    const map = this.builder.expressionMap;
    const all = [map.extraAppendedAndWhereCondition, ...conditions].filter((sql) => sql && sql !== TRUE);
    if (all.length) map.extraAppendedAndWhereCondition = allOf(all);
  }
}
