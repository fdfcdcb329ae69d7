import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

export type Loss = "request" | "reply";

/** Passes TCP on to a loopback port, and cuts a connection at a chosen message. */
export class Proxy {
  private plan?: { left: number; loss: Loss };
  private readonly sockets = new Set<Socket>();
  private readonly listener = createServer({ noDelay: true }, (client) => this.pass(client));

  constructor(private readonly serverPort: number) {}

  async listen() {
    await once(this.listener.listen(0, "127.0.0.1"), "listening");
    return (this.listener.address() as AddressInfo).port;
  }

  /** Runs `work`, in which the `nth` message to the server is lost, or the reply to it. */
  async cutting<T>(nth: number, loss: Loss, work: () => Promise<T>) {
    const plan = (this.plan = { left: nth, loss });
    const result = await work().finally(() => (this.plan = undefined));
    return { result, wasCut: plan.left <= 0 };
  }

  close() {
    for (const socket of this.sockets) socket.destroy();
    return once(this.listener.close(), "close");
  }

  private pass(client: Socket) {
    const server = connect({ port: this.serverPort, host: "127.0.0.1", noDelay: true });
    let losesReply = false;
    for (const socket of [client, server]) {
      this.sockets.add(socket);
      socket.on("error", () => {});
      socket.on("close", () => {
        this.sockets.delete(socket);
        client.destroy();
        server.destroy();
      });
    }
    client.on("data", (data) => {
      const loss = this.plan && --this.plan.left === 0 && this.plan.loss;
      losesReply ||= loss === "reply";
      // Drivers take different paths for a reset and for an orderly close, so each loss has one of them.
      if (loss === "request") client.resetAndDestroy();
      else server.write(data);
    });
    server.on("data", (data) => (losesReply ? client.destroy() : client.write(data)));
  }
}
