import js from "@eslint/js";
import globals from "globals";

const luci = "openwrt/root/www/**/*.js";

export default [
	{ ignores: [".tools/", "bin/", "dist/"] },
	js.configs.recommended,
	{
		rules: {
			eqeqeq: "error",
			"no-eval": "error",
			"no-implied-eval": "error",
			"no-var": "error",
			"prefer-const": "error",
			// Users' text must stay text.
			"no-restricted-properties": [
				"error",
				...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
					property,
					message: "Use textContent or append.",
				})),
			],
		},
	},
	{ languageOptions: { globals: globals.browser } },
	{
		// LuCI runs a view as the body of a function, and passes it what it requires.
		files: [luci],
		languageOptions: {
			sourceType: "script",
			parserOptions: { ecmaFeatures: { globalReturn: true } },
			globals: Object.fromEntries(["_", "E", "form", "fs", "ui", "view"].map((name) => [name, "readonly"])),
		},
	},
];
