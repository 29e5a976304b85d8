import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["dist", "release", "target"] },
  js.configs.recommended,
  { files: ["web/js/*.js"], languageOptions: { globals: { ...globals.browser, ...globals.serviceworker } } },
  { files: ["scripts/**/*.js"], languageOptions: { globals: globals.node } },
];
