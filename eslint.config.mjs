import js from "@eslint/js";

export default [
  js.configs.recommended,
  {
    languageOptions: { sourceType: "script" },
    rules: {
      // The scripts of a page share one scope, so only the type check knows which names exist.
      "no-undef": "off",
      "no-unused-vars": ["error", { vars: "local" }],
      eqeqeq: "error",
      "prefer-const": "error",
      "no-nested-ternary": "error",
      "max-len": ["error", { code: 100 }],
      "id-denylist": ["error", "it", "at"],
    },
  },
];
