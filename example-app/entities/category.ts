import { Column, Entity, Index, OneToMany, PrimaryGeneratedColumn } from "typeorm";
import { FilterableEntity } from "typeorm-graphql-mapper";
import { Product } from "./product";

@FilterableEntity({ display: "name", defaultOrder: "name" })
@Entity()
export class Category {
  @PrimaryGeneratedColumn()
  id!: number;

  @Index("shop_category_name", { unique: true })
  @Column("varchar", { length: 60 })
  name!: string;

  @OneToMany(() => Product, (product) => product.category)
  products!: Product[];
}
