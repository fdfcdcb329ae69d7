import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from "typeorm";
import { createResolvers } from "typeorm-graphql-mapper";
import { useApi } from "./support/api";

@Entity()
class User {
  @PrimaryGeneratedColumn() id: number;
  @Column("text") name: string;
  @OneToMany(() => Task, (task) => task.user) tasks: Task[];
}

@Entity()
class Task {
  @PrimaryGeneratedColumn() id: number;
  @Column("text") message: string;
  @ManyToOne(() => User, (user) => user.tasks, { nullable: false }) user: User;
}

const api = useApi({ entities: [User, Task], resolvers: createResolvers([User], { followRelations: true }) });

test("undecorated entities can be written, filtered and read", async () => {
  await api.query(`mutation { user_create(data: { name: "a" }) { id } }`);
  await api.query(`mutation { task_create(data: { message: "m", user: { set: { id: 1 } } }) { id } }`);
  expect(await api.query(`{ user_list(where: { tasks_exists: true }) { items { name tasks { message } } } }`)).toEqual({
    user_list: { items: [{ name: "a", tasks: [{ message: "m" }] }] },
  });
  expect(api.statements).toHaveLength(2);
});
