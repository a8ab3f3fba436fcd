// Numbers and names, as people read them.

/** @param {number} n */
export const rounded = (n) => n.toLocaleString("en", n < 100 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 0 });

/** @param {number} n @param {string} noun */
export const count = (n, noun, plural = noun + "s") => `${n.toLocaleString("en")} ${n === 1 ? noun : plural}`;

/** @param {number} n */
export function bytes(n) {
	const power = Math.min(Math.floor(Math.log10(Math.max(n, 1)) / 3), 4);
	return `${rounded(n / 1000 ** power)}\u00a0${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** @param {number} seconds */
export function duration(seconds) {
	if (seconds < 60) {
		return `${rounded(seconds)}\u00a0s`;
	}
	return seconds < 3600 ? `${rounded(seconds / 60)}\u00a0min` : `${rounded(seconds / 3600)}\u00a0h`;
}

/** @param {string} name */
export const folderOf = (name) => name.slice(0, Math.max(name.lastIndexOf("/"), 0));

/**
 * The last part of a name, without the marks by which "gpj.exe" could pass for "exe.jpg".
 * @param {string} name
 */
export const baseName = (name) => name.slice(name.lastIndexOf("/") + 1).replace(/[\u202a-\u202e\u2066-\u2069]/g, "\ufffd");

/** @param {unknown} error */
export function explain(error) {
	const text = error instanceof Error ? error.message : String(error);
	return text.charAt(0).toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
}
