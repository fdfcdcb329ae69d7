import { getMetadataStorage, validate, type ValidationError, type ValidatorOptions } from "class-validator";
import type { Path } from "../core/errors";
import { type Class, type Fields, isFields, remember } from "../core/objects";
import { type Column, type Member, namePath } from "../model/entity";
import { tableColumn } from "../model/tables";
import type { Issues, RowWrite } from "./write-plan";

const NUMBER_RULES = new Set(["min", "max", "isNumber", "isInt", "isPositive", "isNegative", "isDivisibleBy"]);

interface Rules {
  any: boolean;
  /** The properties with a rule that expects a number. */
  numeric: Set<string>;
}

const rulesByClass = new WeakMap<Class, Rules>();

function readRules(target: Class): Rules {
  const rules = getMetadataStorage().getTargetValidationMetadatas(target, "", true, false);
  const numeric = rules.filter((rule) => NUMBER_RULES.has(rule.name ?? "")).map((rule) => rule.propertyName);
  return { any: rules.length > 0, numeric: new Set(numeric) };
}

function rulesOf(target: Class): Rules {
  return remember(rulesByClass, target, readRules);
}

/** Decimals and bigints travel as text, which `@Min` and its kin would always refuse. */
function withNumbers(object: Fields, target: Class, members: readonly Member[]): Fields {
  const copy = Object.assign(Object.create(target.prototype as object) as Fields, object);
  for (const member of members) {
    const isText = member.kind === "column" && ["decimal", "bigint"].includes(member.type.kind);
    const value = copy[member.property];
    if (isText && typeof value === "string" && rulesOf(target).numeric.has(member.property))
      copy[member.property] = Number(value);
  }
  return copy;
}

function optionsFor({ isNew }: RowWrite): ValidatorOptions {
  return { forbidUnknownValues: false, skipUndefinedProperties: !isNew };
}

function report(error: ValidationError, path: Path, issues: Issues): void {
  for (const [code, message] of Object.entries(error.constraints ?? {})) issues.add(path, code, message);
}

/** Where a column's complaint goes, or nothing if the client has no part in its value. */
function placeOf(write: RowWrite, column: Column): Path | undefined {
  const given = write.values.get(column)?.path;
  const isLeftOut = write.isNew && write.shape.has(column) && !column.hasDefault && !write.refused.includes(column);
  const isLink = tableColumn(write.row.table, column).relationMetadata !== undefined;
  return given ?? (isLeftOut && !isLink ? [...write.path, ...namePath(column)] : undefined);
}

async function checkObject(
  write: RowWrite,
  object: unknown,
  target: Class,
  members: readonly Member[],
  issues: Issues,
): Promise<void> {
  if (!isFields(object)) return;
  const errors = rulesOf(target).any ? await validate(withNumbers(object, target, members), optionsFor(write)) : [];
  for (const member of members) {
    if (member.kind === "embedded")
      await checkObject(write, object[member.property], member.embeddedClass, member.members, issues);
    const path = member.kind === "column" ? placeOf(write, member) : undefined;
    for (const error of errors) if (path && error.property === member.property) report(error, path, issues);
  }
}

async function checkInputClass(write: RowWrite, issues: Issues): Promise<void> {
  const { shape, data, path, entity } = write;
  const { inputClass } = shape;
  if (!inputClass || !rulesOf(inputClass).any) return;
  const visit = (errors: ValidationError[], above: Path): void => {
    for (const error of errors) {
      const here = [...above, /^\d+$/.test(error.property) ? Number(error.property) : error.property];
      report(error, here, issues);
      visit(error.children ?? [], here);
    }
  };
  const input = withNumbers(data, inputClass, entity.ownMembers);
  visit(await validate(input, optionsFor(write)), path);
}

function hasRules(target: Class, members: readonly Member[]): boolean {
  return (
    rulesOf(target).any ||
    members.some((member) => member.kind === "embedded" && hasRules(member.embeddedClass, member.members))
  );
}

function candidateOf({ row, values, isNew }: RowWrite): Fields {
  if (isNew) return row.entity;
  const candidate = row.copy();
  for (const [column, { held }] of values) tableColumn(row.table, column).setEntityValue(candidate, held);
  return candidate;
}

/** Runs class-validator's rules: the entity's, on the row as it would be, and the input class's. */
export async function checkRules(writes: readonly RowWrite[], issues: Issues): Promise<void> {
  const ruled = new Map<Class, boolean>();
  for (const write of writes) {
    const target = write.row.entity.constructor as Class;
    const members = write.entity.ownMembers;
    if (remember(ruled, target, () => hasRules(target, members)))
      await checkObject(write, candidateOf(write), target, members, issues);
    if (write.shape.inputClass) await checkInputClass(write, issues);
  }
}
