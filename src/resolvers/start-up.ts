import { SetupError } from "../core/errors";
import type { Class } from "../core/objects";
import { freezeSettings } from "../core/settings";
import {
  allTypeDeclarations,
  entityClassOf,
  inputDeclarationsOf,
  type TypeDeclaration,
  typeDeclarationOf,
} from "../model/declarations";
import { currentRegistry, mappedModel } from "../model/registry";
import { checkInputOptions } from "../model/shapes";

const checked = new WeakSet<TypeDeclaration>();

/**
 * What each `create…` function and `typesOf` do first. It reports the mistakes of all entities declared so far, as far as
 * they show before every module has loaded; `buildSchema` reports the rest.
 */
export function startUp(caller: string, classes: readonly unknown[], problems: readonly string[] = []): void {
  const named =
    classes.length === 1 && typeof classes[0] === "function" ? `${caller}(${classes[0].name})` : `${caller}()`;
  freezeSettings(named);
  const given = new Set(classes.map((one) => typeDeclarationOf(one as Class)));
  const due = allTypeDeclarations().filter((one) => (!checked.has(one) || given.has(one)) && entityClassOf(one));
  const found = due.flatMap((declaration) => {
    checked.add(declaration);
    const entity = currentRegistry().modelOf(declaration.owner);
    const inputs = inputDeclarationsOf(declaration.owner).filter((input) => !input.entity);
    return [...entity.problems, ...inputs.flatMap((input) => checkInputOptions(entity, input))];
  });
  if (problems.length + found.length) throw new SetupError([...problems, ...found]);
  for (const one of classes) if (!typeDeclarationOf(one as Class)) mappedModel(one, named);
}
