import { type GraphQLResolveInfo, OperationTypeNode } from "graphql";
import type { EntityManager } from "typeorm";
import { type Context, type MaybePromise, remember } from "../core/objects";
import type { Entity } from "../model/entity";
import { Caller } from "../sql/caller";
import { managerFor, openSession, type Session } from "../sql/session";
import { typeBindingsIn } from "./bindings";

/** What type-graphql hands to a resolver. A step's argument will do as well. */
export interface RequestData {
  context: Context;
  info?: GraphQLResolveInfo;
  /** Takes the place of the context's. */
  manager?: EntityManager;
}

const callers = new WeakMap<object, Caller>();

/** Each execution coerces its variables into a new object, while an application may well reuse one context. */
export function requestKey(info: GraphQLResolveInfo): object {
  return info.variableValues;
}

export function callerOf({ context, info }: RequestData): Caller {
  if (!info) return new Caller(context);
  return remember(callers, requestKey(info), () => {
    const hasRoles = (roles: unknown[]): MaybePromise<boolean> => {
      const [binding] = typeBindingsIn(info.schema).values();
      return binding?.authorize({ root: undefined, args: {}, context: context as object, info }, roles) ?? false;
    };
    return new Caller(context, hasRoles);
  });
}

export function sessionFor(data: RequestData, entity: Entity): Session {
  const isMutation = data.info?.operation.operation === OperationTypeNode.MUTATION;
  return openSession(callerOf(data), data.manager ?? managerFor(data.context, entity), isMutation);
}
