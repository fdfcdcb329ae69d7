import { IsEmail } from "class-validator";
import { Column, Entity, OneToMany, PrimaryGeneratedColumn } from "typeorm";
import { FilterableEntity } from "typeorm-graphql-mapper";
import { Post } from "./post.js";

@FilterableEntity({ exclude: ["passwordHash"] })
@Entity()
export class User {
  @PrimaryGeneratedColumn() id!: number;
  @Column("varchar", { unique: true }) @IsEmail() email!: string;
  @Column("text", { nullable: true }) passwordHash!: string | null;
  @OneToMany(() => Post, (post) => post.author) posts!: Post[];
}
