import js from "@eslint/js";
import tseslint from "typescript-eslint";

export default [{ ignores: ["out/"] }, js.configs.recommended, ...tseslint.configs.strict];
