import { type DocumentNode, getNamedType, type GraphQLSchema, isInputObjectType, typeFromAST, visit } from "graphql";

/**
 * Whether graphql-jit 0.8 runs the document as graphql does. It never finishes compiling a variable of a recursive
 * input type, which every filter is, and it mishandles a variable inside an object literal.
 */
export function suitsJit(schema: GraphQLSchema, document: DocumentNode): boolean {
  let suits = true;
  let objectsAround = 0;
  visit(document, {
    VariableDefinition({ type }) {
      suits &&= !isInputObjectType(getNamedType(typeFromAST(schema, type)));
    },
    ObjectValue: { enter: () => void objectsAround++, leave: () => void objectsAround-- },
    Variable() {
      suits &&= objectsAround === 0;
    },
  });
  return suits;
}
