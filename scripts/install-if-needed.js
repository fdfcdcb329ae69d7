// Lets `npm start` and `npm test` work on a fresh clone, and after a pull that added a dependency.
const { spawnSync } = require("node:child_process");
const { existsSync } = require("node:fs");
const path = require("node:path");
const { dependencies, devDependencies } = require("../package.json");

const root = path.join(__dirname, "..");
// npm writes its own lock file last, so an interrupted install counts as none.
const needed = [".package-lock.json", ...Object.keys({ ...dependencies, ...devDependencies })];

if (!needed.every((name) => existsSync(path.join(root, "node_modules", name)))) {
  console.log("Installing dependencies. If SQLite's driver has to be compiled, this takes about two minutes.");
  const { status } = spawnSync("npm install --include=dev", { cwd: root, stdio: "inherit", shell: true });
  process.exit(status ?? 1);
}
