import type { DocumentNode, ExecutionArgs } from "graphql";
import { type CompiledQuery, compileQuery, isCompiledQuery } from "graphql-jit";
import type { Plugin } from "graphql-yoga";

/** Compiles each operation once. Yoga caches parsed documents, and a compiled one lives as long as its document. */
export function useJit(): Plugin {
  const byDocument = new WeakMap<DocumentNode, Map<string, CompiledQuery>>();

  function execute({ schema, document, operationName, rootValue, contextValue, variableValues }: ExecutionArgs) {
    const byName = byDocument.get(document) ?? new Map<string, CompiledQuery>();
    const compiled = byName.get(operationName ?? "") ?? compileQuery(schema, document, operationName ?? undefined);
    if (!isCompiledQuery(compiled)) return compiled;
    byDocument.set(document, byName.set(operationName ?? "", compiled));
    return compiled.query(rootValue, contextValue, variableValues);
  }

  return { onExecute: ({ setExecuteFn }) => setExecuteFn(execute) };
}
