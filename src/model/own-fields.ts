import { getMetadataStorage } from "type-graphql";
import { ancestry, type Class } from "../core/objects";

export type GraphQLStorage = ReturnType<typeof getMetadataStorage>;

/** A `@Field` that the application wrote itself. */
export type OwnField = GraphQLStorage["fields"][number];

/** The fields on a class and its parents, by property. A subclass's own wins. */
export function ownFieldsOf(target: Class): Map<string, OwnField> {
  const { fields } = getMetadataStorage();
  const owners = ancestry(target).reverse();
  const found = fields.filter((field) => owners.includes(field.target as Class));
  found.sort((a, b) => owners.indexOf(a.target as Class) - owners.indexOf(b.target as Class));
  return new Map(found.map((field) => [field.name, field]));
}

export function ownObjectType(target: Class): GraphQLStorage["objectTypes"][number] | undefined {
  return getMetadataStorage().objectTypes.find((type) => type.target === target);
}

export function isOwnEnum(type: unknown): type is object {
  return getMetadataStorage().enums.some((definition) => definition.enumObj === type);
}

/** The roles that `@Authorized` asks for on a property, or else on its class. */
export function rolesOf(target: Class, property: string): unknown[][] {
  const { authorizedFields, authorizedResolver } = getMetadataStorage();
  for (const owner of ancestry(target)) {
    const found = authorizedFields.find((field) => field.target === owner && field.fieldName === property);
    if (found) return [found.roles];
  }
  const onClass = authorizedResolver.find((entry) => ancestry(target).includes(entry.target as Class));
  return onClass ? [onClass.roles] : [];
}

export function ownInputName(target: Class): string | undefined {
  return getMetadataStorage().inputTypes.find((type) => type.target === target)?.name;
}
