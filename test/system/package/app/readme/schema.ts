import "reflect-metadata";
import { buildSchemaSync, Resolver } from "type-graphql";
import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from "typeorm";
import { createCrudResolver, FilterableEntity } from "typeorm-graphql-mapper";

@FilterableEntity()
@Entity()
export class Task {
  @PrimaryGeneratedColumn() id!: number;
  @Column("text") title!: string;
  @ManyToOne(() => Task, (task) => task.subtasks) parent!: Task | null;
  @OneToMany(() => Task, (task) => task.parent) subtasks!: Task[];
}

@Resolver(() => Task)
class TaskResolver extends createCrudResolver(Task) {}

export const schema = buildSchemaSync({ resolvers: [TaskResolver] });
