const path = require("node:path");
const ts = require("typescript");

const root = path.join(__dirname, "..");

/** A program over the declaration files that a build would write. */
function declarationsProgram() {
  const { config } = ts.readConfigFile(path.join(root, "tsconfig.json"), ts.sys.readFile);
  const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const emitted = new Map();
  ts.createProgram(fileNames, options).emit(undefined, (name, text) => emitted.set(name, text), undefined, true);
  const host = {
    ...ts.createCompilerHost(options, true),
    directoryExists: undefined,
    fileExists: (name) => emitted.has(name) || ts.sys.fileExists(name),
    getSourceFile(name, version) {
      const text = emitted.get(name) ?? ts.sys.readFile(name);
      return text === undefined ? undefined : ts.createSourceFile(name, text, version, true);
    },
  };
  const index = `${options.outDir}/index.d.ts`;
  const program = ts.createProgram([index], options, host);
  return { program, index: program.getSourceFile(index), isOurs: (node) => emitted.has(node.getSourceFile().fileName) };
}

/** What the package exports, and every type of ours that those declarations mention. */
function publicDeclarations() {
  const { program, index, isOurs } = declarationsProgram();
  const checker = program.getTypeChecker();
  const resolve = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const statementsOf = (symbol) =>
    (symbol.declarations ?? [])
      .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
      .filter((node) => node.parent && ts.isSourceFile(node.parent) && isOurs(node));

  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(index)).map(resolve);
  const reached = new Set(exported);
  function visit(node) {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && statementsOf(resolve(symbol)).length) reached.add(resolve(symbol));
    ts.forEachChild(node, visit);
  }
  for (const symbol of reached) statementsOf(symbol).forEach(visit);

  const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
  const print = (node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile());
  return [...reached]
    .sort((a, b) => a.name.localeCompare(b.name, "en"))
    .map((symbol) => ({
      name: symbol.name,
      isExported: exported.includes(symbol),
      isDocumented: symbol.getDocumentationComment(checker).length > 0,
      text: statementsOf(symbol)
        .map(print)
        .join("\n")
        .replace(/^export /gm, ""),
    }));
}

module.exports = { publicDeclarations };
