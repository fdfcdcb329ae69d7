import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import dataSource from "../ormconfig";
import { seedIfEmpty } from "./seed";
import { createShop } from "./server";

async function main(): Promise<void> {
  await dataSource.initialize();
  await dataSource.runMigrations();
  await seedIfEmpty(dataSource);

  const server = createServer(await createShop(dataSource));
  await once(server.listen(Number(process.env.PORT || 4000), "127.0.0.1"), "listening");
  console.log(`The shop is open at http://127.0.0.1:${(server.address() as AddressInfo).port}/graphql`);
}

main().catch((error: NodeJS.ErrnoException) => {
  console.error(error.code === "EADDRINUSE" ? `${error.message}. Set PORT to use another port.` : error);
  process.exit(1);
});
