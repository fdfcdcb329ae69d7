import type { Class } from "../core/objects";
import { declareType } from "../model/declarations";
import type { EntityOptions } from "../model/options";
import { hookIntoBuildSchema } from "../schema/install/hook";
import { decoratorArguments } from "./arguments";

/** Maps a TypeORM entity: its object type, filter, order, aggregates and write inputs. */
export function FilterableEntity<T extends object>(options?: EntityOptions<NoInfer<T>>): (entity: Class<T>) => void;
/** Declares a second object type for an entity. Its added fields get the entity as `@Root()`. */
export function FilterableEntity<T extends object>(
  entity: () => Class<T>,
  options?: EntityOptions<NoInfer<T>>,
): (type: Class) => void;
export function FilterableEntity(first?: (() => Class) | object, second?: object): (owner: Class) => void {
  const given = decoratorArguments("@FilterableEntity", first, second);
  return (owner) => {
    hookIntoBuildSchema();
    declareType({ owner, ...given });
  };
}
