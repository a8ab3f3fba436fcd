// What this router's clients were given, over time.

import { byId, fill, html, outdated, svg } from "./dom.js";
import { bytes, count, duration } from "./format.js";

const slots = 60;

/** @typedef {{key: keyof Activity, tone: string, label?: string}} Series */

/** @type {Series[]} */
const sources = [
	{ key: "here", tone: "green", label: "This router" },
	{ key: "mesh", tone: "blue", label: "The mesh" },
	{ key: "internet", tone: "amber", label: "The internet" },
];

/** @param {[tone: string, text: string][]} items */
export const colourKey = (items) =>
	html("ul", { class: "key" }, ...items.map(([tone, text]) => html("li", {}, html("span", { class: `swatch ${tone}` }), text)));

/**
 * @param {ActivityHistory} history @param {string} title @param {Series[]} series
 * @param {(n: number) => string} format @param {string} note
 */
function panel({ steps, step_seconds: step }, title, series, format, note) {
	const sum = (/** @type {Activity[]} */ some, of = series) => some.reduce((n, s) => of.reduce((m, { key }) => m + s[key], n), 0);
	const peak = Math.max(...steps.map((s) => sum([s])));
	const bars = steps.flatMap((s, i) => series.map(({ key, tone }, layer) => s[key] > 0 && svg("rect", {
		class: tone, x: slots - steps.length + i + 0.1, width: 0.8, y: 1 - sum([s], series.slice(0, layer + 1)) / peak, height: s[key] / peak,
	}, svg("title", {}, format(s[key])))));
	const summary = `at most ${format(peak)} in ${duration(step)}`;
	return html("section", { class: "card" },
		html("h2", {}, title),
		html("p", { class: "figure" }, format(sum(steps)), " ", html("span", { class: "soft" }, note)),
		svg("svg", { class: "chart", viewBox: `0 0 ${slots} 1`, preserveAspectRatio: "none", role: "img", "aria-label": `${title} over time: ${summary}` }, ...bars),
		html("p", { class: "axis" }, html("span", {}, `${duration(slots * step)} ago`), peak > 0 && html("span", {}, summary), html("span", {}, "now")),
		series.length > 1 && colourKey(series.map((one) => [one.tone, `${one.label} ${sum(steps, [one]).toLocaleString("en")}`])));
}

/** @param {ActivityHistory} history */
export function showCharts(history) {
	if (outdated(byId("charts"), history)) {
		fill(byId("charts"),
			panel(history, "Hits by source", sources, (n) => count(n, "request"), "at this router"),
			panel(history, "Uplink saved", [{ key: "uplink_saved_bytes", tone: "teal" }], bytes, "of web files"),
			panel(history, "Airtime saved", [{ key: "airtime_saved_microseconds", tone: "violet" }], (n) => duration(n / 1e6), "estimated"));
	}
}
