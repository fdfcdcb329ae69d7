import { join } from "node:path";
import ts from "typescript";

// The fixture holds right uses, and wrong ones under @ts-expect-error, which is itself an error where nothing is wrong.
test("the compiler accepts right names and refuses wrong ones", () => {
  const fixture = join(__dirname, "types.fixture.ts");
  const program = ts.createProgram([fixture], {
    strict: true,
    target: ts.ScriptTarget.ES2022,
    lib: ["lib.es2023.d.ts"],
    module: ts.ModuleKind.Preserve,
    experimentalDecorators: true,
    skipLibCheck: true,
    types: [],
    paths: { "typeorm-graphql-mapper": [join(__dirname, "../../src/index.ts")] },
  });
  const problems = program
    .getSemanticDiagnostics(program.getSourceFile(fixture))
    .map(({ file, start, messageText }) => {
      const line = file.getLineAndCharacterOfPosition(start).line + 1;
      return `line ${line}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`;
    });
  expect(problems).toEqual([]);
}, 120_000);
