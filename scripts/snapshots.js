// Writes the snapshots of the public declarations and of the example's schema. With --check it only compares them.
const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { lexicographicSortSchema, printSchema } = require("graphql");
const { createSchema } = require("../example-app/schema");
const { publicDeclarations } = require("./public-declarations");

const folder = path.join(__dirname, "../test/snapshots");

function printDeclarations(declarations) {
  const section = (title, isExported) => [
    `// ${title}`,
    ...declarations.filter((one) => one.isExported === isExported).map(({ text }) => text),
  ];
  return [...section("Exported", true), ...section("Not exported, but part of the above", false)].join("\n\n");
}

function fail(message) {
  console.error(message);
  process.exitCode = 1;
}

async function main() {
  const declarations = publicDeclarations();
  for (const { name, isExported, isDocumented } of declarations) {
    if (isExported && !isDocumented) fail(`The export ${name} has no doc comment.`);
  }
  const snapshots = {
    "declarations.txt": `${printDeclarations(declarations)}\n`,
    "example-schema.graphql": `${printSchema(lexicographicSortSchema(await createSchema()))}\n`,
  };
  for (const [name, text] of Object.entries(snapshots)) {
    const file = path.join(folder, name);
    if (!process.argv.includes("--check")) fs.writeFileSync(file, text);
    else if (fs.readFileSync(file, "utf8") === text) console.log(`${name} is up to date.`);
    else {
      spawnSync("diff", ["-u", file, "-"], { input: text, stdio: ["pipe", "inherit", "inherit"] });
      fail(`${name} has changed. If that is intended, run "npm run snapshots" and commit the result.`);
    }
  }
}

main().catch(fail);
