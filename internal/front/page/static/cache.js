// What this router keeps, by class.

import { colourKey } from "./charts.js";
import { byId, fill, html, outdated, say, toast } from "./dom.js";
import { baseName, bytes, count } from "./format.js";
import { kindOf, tile } from "./icons.js";
import { manageButtons } from "./manage.js";
import { linkTo, refresh } from "./route.js";
import { visit } from "./session.js";

/** @type {Record<string, string>} */
const classes = { original: "Original", demand: "Network-demand", optional: "Optional" };

/** @param {string} title @param {number} size @param {[tone: string, label: string, used: number][]} parts */
function gauge(title, size, parts) {
	const used = parts.reduce((sum, [, , n]) => sum + n, 0);
	return html("div", {},
		html("p", {}, html("b", {}, title), " ", html("span", { class: "soft" }, `${bytes(used)} of ${bytes(size)}`)),
		html("div", { class: "gauge" }, ...parts.map(([tone, , n]) => {
			const part = html("span", { class: tone });
			part.style.width = n > 0 ? `max(${100 * n / Math.max(size, used)}%, 3px)` : "0";
			return part;
		})),
		colourKey(parts.map(([tone, label, n]) => [tone, `${label} ${bytes(n)}`])));
}

/** @param {Holding} h */
function row(h) {
	const title = h.name ? baseName(h.name) : h.url ?? `${h.web ? "Web file" : "File"} ${h.id.slice(0, 12)}`;
	const facts = [bytes(h.bytes), classes[h.class], h.via, h.pinned && "pinned", !h.complete && "partial"];
	return html("li", {}, tile(h.web ? "web" : kindOf(title)),
		html("div", { class: "about" },
			html("a", { class: "name", href: linkTo({ view: "mesh", id: h.id, file: h.name }), "data-key": h.id }, html("bdi", {}, title)),
			html("div", { class: "facts" }, ...facts.map((fact) => fact && html("span", {}, fact)))),
		visit.operator && html("div", { class: "actions" },
			...manageButtons({ ...h, held: true }, (outcome) => (toast(outcome), refresh()), title)));
}

/** @param {Usage} u */
export function showUsage(u) {
	if (outdated(byId("usage"), u)) {
		fill(byId("usage"),
			gauge("Cache", u.size, [["teal", classes.original, u.original_bytes], ["violet", classes.demand, u.demand_bytes], ["blue", classes.optional, u.optional_bytes]]),
			gauge("Pin quota", u.pin_quota, [["amber", "Pinned", u.pinned_bytes]]));
	}
}

/** @param {Holdings} answer */
export function showHoldings({ holdings, total }) {
	if (outdated(byId("holdings"), holdings.map((h) => ({ ...h, worth: 0 })), visit.operator)) {
		fill(byId("holdings"), ...holdings.map(row));
	}
	say("holdings-note", [
		total === 0 && "No copies here yet.",
		total > holdings.length && `These are the ${holdings.length} largest of ${count(total, "copy", "copies")}.`,
		total > 0 && (visit.operator ? "Choose one to see it on the map." : "Sign in to pin or remove copies, and to see web addresses."),
	].filter(Boolean).join(" "));
}
