import type { Class } from "../core/objects";
import { declareType } from "../model/declarations";
import type { EntityOptions } from "../model/options";
import { hookIntoBuildSchema } from "../schema/install/hook";

/** Maps a TypeORM entity: its object type, filter, order, aggregates and write inputs. */
export function FilterableEntity<T extends object>(options?: EntityOptions<NoInfer<T>>): (entity: Class<T>) => void;
/** Declares a second object type for an entity. Its added fields get the entity as `@Root()`. */
export function FilterableEntity<T extends object>(
  entity: () => Class<T>,
  options?: EntityOptions<NoInfer<T>>,
): (type: Class) => void;
export function FilterableEntity(first?: (() => Class) | object, second?: object): (owner: Class) => void {
  return (owner) => {
    hookIntoBuildSchema();
    const isSecondType = typeof first === "function";
    declareType({
      owner,
      entity: isSecondType ? (first as () => Class) : undefined,
      options: (isSecondType ? second : first) ?? {},
    });
  };
}
