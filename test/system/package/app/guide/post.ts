import { Field } from "type-graphql";
import { Column, CreateDateColumn, Entity, ManyToOne, PrimaryGeneratedColumn, type Relation } from "typeorm";
import { FilterableEntity, Needs } from "typeorm-graphql-mapper";
import { User } from "./user.js";

@FilterableEntity({ defaultOrder: "-createdAt" })
@Entity()
export class Post {
  @PrimaryGeneratedColumn() id!: number;
  @Column("text") title!: string;
  @CreateDateColumn() createdAt!: Date;
  @ManyToOne(() => User, (user) => user.posts, { nullable: false }) author!: Relation<User>;

  @Field(() => String)
  @Needs(["title"])
  get slug(): string {
    return this.title.toLowerCase().replace(/\W+/g, "-");
  }
}
