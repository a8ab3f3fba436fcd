// The operator's view.

import { get, unlessMissing } from "./api.js";
import { showHoldings, showUsage } from "./cache.js";
import { showCharts } from "./charts.js";
import { byId, field, fill, html, outdated, say } from "./dom.js";
import { baseName, count, explain, rounded } from "./format.js";
import { icon } from "./icons.js";
import { showMap } from "./map.js";
import { linkTo, placeOf } from "./route.js";

const listed = "25";

/** @param {string} title @param {Placement | undefined} p */
function showPlacement(title, p) {
	const panel = byId("placement");
	if (!outdated(panel, title, p)) {
		return;
	}
	const figure = (/** @type {string} */ term, /** @type {number} */ n) => html("div", {}, html("dt", {}, term), html("dd", {}, rounded(n)));
	const holders = p?.holders.map((h) => (h.name || h.id) + (h.complete ? "" : " (part)")).join(", ");
	fill(panel,
		html("div", { class: "heading" }, html("bdi", { class: "name" }, title),
			html("a", { class: "button quiet", href: linkTo({ view: "mesh" }), "aria-label": "Stop showing this file", "data-key": "stop" }, icon("close"))),
		p && html("dl", {}, figure("Popularity p", p.popularity), figure("Target R", p.target), figure("Copies E", p.copies), figure("Deficit D", p.deficit)),
		html("p", { class: "soft" }, p && holders
			? `${p.copies > p.holders.length ? `The nearest ${p.holders.length} are` : "Held"} on ${holders}.`
			: "The file’s keeper knows of no copy."));
}

/** @param {Graph} graph */
function summary({ nodes, links }) {
	const manager = nodes.find((node) => node.properties.manager)?.label;
	return [
		count(nodes.length, "router"), count(Math.ceil(links.length / 2), "link"),
		count(new Set(nodes.map((node) => node.properties.cluster)).size, "cluster"),
		count(nodes.filter((node) => node.properties.gateway).length, "gateway"),
	].map((part) => part.replace(" ", "\u00a0")).join(", ") + (manager ? `. The manager is ${manager}.` : ".");
}

let chosen = "";
/** @type {Holder[]} */
let holders = [];

async function loadMap() {
	const { id = "", file } = placeOf();
	byId("placement").hidden = !id;
	if (id !== chosen) {
		[chosen, holders] = [id, []];
		scrollTo(0, 0);
	}
	/** @type {Graph} */
	const graph = await get("map");
	say("mesh-summary", summary(graph));
	showMap(graph, holders); // a keeper may be slow to answer
	if (id) {
		/** @type {Placement | undefined} */
		const placement = await get(`directory/${encodeURIComponent(id)}`).catch(unlessMissing);
		if (id === chosen) {
			holders = placement?.holders ?? [];
			showPlacement(file ? baseName(file) : `File ${id.slice(0, 12)}`, placement);
			showMap(graph, holders);
		}
	}
}

/** @param {boolean} all also lists the copies, which reads the router's whole catalog */
export async function showMesh(all) {
	try {
		await Promise.all([
			loadMap(),
			get("history", { step: field("span").value }).then(showCharts),
			get("status").then((status) => showUsage(status.cache)),
			all && get("holdings", { class: field("class").value, limit: listed }).then(showHoldings),
		]);
		say("mesh-notice", "");
	} catch (error) {
		say("mesh-notice", explain(error));
	}
}

["span", "class"].forEach((id) => field(id).addEventListener("change", () => showMesh(true)));
