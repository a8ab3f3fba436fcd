// How near a file is, shown like a signal's strength.

import { get } from "./api.js";
import { fill, html, outdated, svg } from "./dom.js";
import { count } from "./format.js";

const batch = 25;

/** @param {Nearness} near @returns {[bars: number, tone: string, text: string]} */
function describe({ state, hops = 0 }) {
	switch (state) {
	case "here":
		return [4, "green", "On this router"];
	case "mesh":
		return hops === 1 ? [3, "green", "Next door"] : [hops <= 4 ? 2 : 1, "blue", `${count(hops, "hop")} away`];
	case "partial":
		return [1, "amber", "Only parts in reach"];
	case "away":
		return [0, "red", "Out of reach for now"];
	default:
		return [0, "grey", "Distance unknown"];
	}
}

/** @param {Element} badge @param {Nearness} near */
function draw(badge, near) {
	if (outdated(badge, near)) {
		const [bars, tone, text] = describe(near);
		badge.className = `near ${tone}`;
		fill(badge, svg("svg", { viewBox: "0 0 15 12", "aria-hidden": "true" }, ...[0, 1, 2, 3].map((i) =>
			svg("rect", { x: 4 * i, y: 9 - 3 * i, width: 3, height: 3 + 3 * i, rx: 1, class: i >= bars && "off" }))), text);
	}
}

/** Each question may cross the mesh, so only the badges in sight are asked about. @type {Set<Element>} */
const inSight = new Set();

/** @param {Element[]} badges */
async function update(badges) {
	for (let i = 0; i < badges.length; i += batch) {
		const some = badges.slice(i, i + batch).filter((badge) => inSight.has(badge));
		if (some.length > 0) {
			/** @type {{files: Nearness[]} | undefined} */
			const answer = await get("nearness", some.map((badge) => ["id", badge.getAttribute("data-id") ?? ""])).catch(() => undefined);
			answer?.files.forEach((near, j) => draw(some[j], near)); // or else the next round asks again
		}
	}
}

/** @type {Set<Element>} */
const watched = new Set();
const watcher = new IntersectionObserver((changes) => {
	for (const { target, isIntersecting } of changes) {
		inSight[isIntersecting ? "add" : "delete"](target);
	}
	update(changes.map((change) => change.target));
}, { rootMargin: "200px" });

export function refreshNearness() {
	for (const badge of watched) {
		if (!badge.isConnected) {
			watcher.unobserve(badge);
			watched.delete(badge);
			inSight.delete(badge);
		}
	}
	return update([...inSight]);
}

/** Returns an element that keeps itself up to date. @param {string} id */
export function nearnessBadge(id) {
	const badge = html("span", { class: "near grey", "data-id": id }, "\u00a0");
	watched.add(badge);
	watcher.observe(badge);
	return badge;
}
