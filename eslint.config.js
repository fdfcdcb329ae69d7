const js = require("@eslint/js");
const { defineConfig } = require("eslint/config");
const typescript = require("typescript-eslint");

// Each folder of src/ may import only from those before it.
const LAYERS = [
  "core",
  "values",
  "model",
  "dialects",
  "operators",
  "query",
  "sql",
  "read",
  "write",
  "schema",
  "resolvers",
  "decorators",
];

const layerRules = LAYERS.slice(0, -1).map((layer, i) => ({
  files: [`src/${layer}/**`],
  rules: {
    "no-restricted-imports": [
      "error",
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${[...LAYERS.slice(i + 1), "index"].join("|")})(/|$)`,
            message: "Imports go one way: see CONTRIBUTING.md.",
          },
        ],
      },
    ],
  },
}));

const nodeGlobals = [
  "require",
  "module",
  "exports",
  "__dirname",
  "__filename",
  "process",
  "console",
  "Buffer",
  "URL",
  "fetch",
  "performance",
  "setTimeout",
  "clearTimeout",
  "setImmediate",
  "global",
  "structuredClone",
  "AbortSignal",
];

module.exports = defineConfig(
  { ignores: ["dist", ".tmp"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { rules: { "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }] } },
  {
    files: ["src/**"],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: __dirname } },
    rules: {
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
      // The tables of dialects and operators are plain functions, written as methods.
      "@typescript-eslint/unbound-method": "off",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
    },
  },
  ...layerRules,
  {
    files: ["**/*.{js,cjs,mjs}"],
    languageOptions: { globals: Object.fromEntries(nodeGlobals.map((name) => [name, "readonly"])) },
    rules: { "@typescript-eslint/no-require-imports": "off" },
  },
);
