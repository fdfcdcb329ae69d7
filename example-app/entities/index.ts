import { Category } from "./category";
import { Customer } from "./customer";
import { Order } from "./order";
import { OrderLine } from "./order-line";
import { Product } from "./product";

export { Category, Customer, Order, OrderLine, Product };

export const entities = [Category, Product, Customer, Order, OrderLine];
