const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");

const root = path.join(__dirname, "../../..");
const sandbox = fs.mkdtempSync(path.join(os.tmpdir(), "mapper-package-"));
const prebuilds = path.join(sandbox, "prebuilds");

/** A user's environment: no server of the test suite's, and none of the checkout's programs. */
const env = {
  ...Object.fromEntries(
    Object.keys(process.env)
      .filter((name) => /^(TEST_|NODE_TEST_|DATABASE_URL$)/.test(name))
      .map((name) => [name, undefined]),
  ),
  PATH: process.env.PATH.split(path.delimiter)
    .filter((folder) => !folder.startsWith(root))
    .join(path.delimiter),
  npm_config_prefer_offline: "true",
  npm_config_better_sqlite3_local_prebuilds: prebuilds,
};

function run(cwd, [command, ...args], moreEnv) {
  const options = { cwd, env: { ...process.env, ...env, ...moreEnv }, encoding: "utf8", maxBuffer: Infinity };
  const { status, stdout, stderr, error } = spawnSync(command, args, options);
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed:\n${error ?? stdout + stderr}`);
  return stdout;
}

/** Offers the checkout's SQLite binary to every install here, each of which might otherwise compile for minutes. */
function shareSqliteBinary() {
  const { version } = require("better-sqlite3/package.json");
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  fs.mkdirSync(prebuilds);
  run(path.join(root, "node_modules/better-sqlite3"), [
    "tar",
    "czf",
    path.join(prebuilds, name),
    "build/Release/better_sqlite3.node",
  ]);
}

/** A git repository of the working tree as it stands, committed or not. */
function copyRepository() {
  const repository = path.join(sandbox, "repository");
  const files = run(root, ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]).split("\0");
  for (const file of files.filter((file) => file && fs.existsSync(path.join(root, file)))) {
    fs.cpSync(path.join(root, file), path.join(repository, file));
  }
  run(repository, ["git", "init", "-q"]);
  run(repository, ["git", "add", "."]);
  run(repository, ["git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "Copy"]);
  return repository;
}

module.exports = { root, sandbox, env, run, shareSqliteBinary, copyRepository };
