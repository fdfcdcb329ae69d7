import { IsEmail } from "class-validator";
import { Column, Entity, Index, OneToMany, PrimaryGeneratedColumn } from "typeorm";
import { FilterableEntity, UpdateInput } from "typeorm-graphql-mapper";
import type { Context } from "../context";
import { Order } from "./order";

@FilterableEntity({
  display: "name",
  scope: ({ isStaff, customerId }: Context) => isStaff || (customerId !== undefined && { id: { eq: customerId } }),
})
@UpdateInput({ exclude: ["orders"] })
@Entity()
export class Customer {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column("varchar", { length: 120 })
  name!: string;

  @Index("shop_customer_email", { unique: true })
  @Column("varchar", { length: 120 })
  @IsEmail()
  email!: string;

  @Column("varchar", { length: 60, nullable: true })
  city!: string | null;

  @OneToMany(() => Order, (order) => order.customer)
  orders!: Order[];
}
