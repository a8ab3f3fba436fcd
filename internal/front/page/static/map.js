// The map: routers, links, clusters, and a chosen file's copies.

import { byId, field, fill, html, outdated, say, svg } from "./dom.js";
import { bytes, count } from "./format.js";
import { fit, layOut } from "./layout.js";

const clusterTones = ["teal", "violet", "amber", "blue", "red", "green"];
/** A link that delivers less is drawn dotted. */
const weak = 0.6;
const zoomBy = 2.5;

const box = byId("map");
const picker = field("router");

/** @type {Graph | undefined} */
let graph;
/** @type {Holder[]} */
let holders = [];
/** @type {ReturnType<typeof layOut>} */
let points = new Map();

/** @param {{manager?: boolean, gateway?: boolean}} roles @param {number} r @param {string} classes */
function shape({ manager, gateway }, r, classes) {
	const attributes = { class: `router ${classes}`, "stroke-linejoin": "round" };
	const corners = Array.from({ length: 10 }, (_, i) => [Math.sin(i * Math.PI / 5), -Math.cos(i * Math.PI / 5)].map((v) => v * r * (i % 2 ? 0.8 : 1.6)));
	const side = r * (manager ? 1.7 : 1.15);
	return svg("g", {},
		gateway && svg("rect", { ...attributes, x: -side, y: -side, width: 2 * side, height: 2 * side, rx: 1.5 }),
		manager && svg("polygon", { ...attributes, points: corners.join(" ") }),
		!manager && !gateway && svg("circle", { ...attributes, r }));
}

function drawKey() {
	const line = (/** @type {string} */ kind) => svg("path", { class: `link ${kind}`, d: "M-10 0H10" });
	/** @type {[Element, string][]} */
	const items = [
		[svg("circle", { class: "halo", r: 7 }), "You are here"], [shape({ manager: true }, 5, ""), "Manager"],
		[shape({ gateway: true }, 5, ""), "Gateway"], [shape({}, 5, "head"), "Cluster head"],
		[svg("circle", { class: "cluster violet", r: 9 }), "Cluster"], [shape({}, 6, "holder"), "Copy"], [shape({}, 6, "part"), "Partial copy"],
		[line("weak"), "Weak link"], [line("routed"), "Routed link"],
	];
	fill(byId("map-key"), ...items.map(([mark, text]) => html("li", {}, svg("svg", { viewBox: "-10 -10 20 20", "aria-hidden": "true" }, mark), text)));
}

/** @param {Graph} g @param {GraphNode} node */
function factsOf(g, { id, label, properties: p }) {
	const nameOf = (/** @type {string} */ other) => g.nodes.find((node) => node.id === other)?.label;
	const links = g.links.filter((link) => link.source === id).map((link) => `${nameOf(link.target)} (${Math.round(100 * link.properties.delivery)}%)`);
	return [
		`${label} is ${id === g.router_id ? "this router" : `${count(p.hops, "hop")} away`}`, p.manager && "the manager", p.gateway && "a gateway",
		p.cluster === id ? "a cluster head" : `in the cluster of ${nameOf(p.cluster)}`, `with a cache of ${bytes(p.cache_size)}.`,
	].filter(Boolean).join(", ") + (links.length > 0 ? ` Heard by ${links.join(", ")}.` : " It has no neighbours yet.");
}

/** Returns the labels that fit, taking the routers that matter most first. @param {GraphNode[]} nodes @param {typeof points} places @param {number} r */
function labels(nodes, places, r) {
	/** @type {{x: number, y: number, half: number}[]} */
	const taken = [];
	return nodes.map(({ id, label }) => {
		const { x, y } = places.get(id) ?? { x: 0, y: 0 };
		const text = [...label].length > 16 ? [...label].slice(0, 15).join("") + "…" : label;
		const half = 3.5 * text.length + 3;
		return !taken.some((t) => Math.abs(t.x - x) < t.half + half && Math.abs(t.y - y) < 14) &&
			taken.push({ x, y, half }) > 0 && svg("text", { x, y: y + r + 18 }, text);
	});
}

/** @param {Graph} g @param {number} width @param {number} height */
function picture(g, width, height) {
	const { hop, places } = fit(points, width, height, 36);
	const r = Math.max(3.5, Math.min(hop / 6, 9));
	const at = (/** @type {string} */ id) => `${places.get(id)?.x} ${places.get(id)?.y}`;
	const headOf = new Map(g.nodes.map((node) => [node.id, node.properties.cluster]));
	const heads = [...new Set(headOf.values())];
	const copies = new Map(holders.map((h) => [h.id, h.complete ? "holder" : "part"]));
	const delivery = new Map(g.links.map((l) => [l.source + l.target, l.properties.delivery]));
	const links = g.links.filter((l) => l.source < l.target);

	const clusters = heads.map((head, i) => svg("path", {
		class: `cluster ${clusterTones[i % clusterTones.length]}`, "stroke-width": 5 * r,
		d: g.nodes.filter((node) => headOf.get(node.id) === head).map((node) => `M${at(node.id)}h0`).join("") +
			links.filter((l) => headOf.get(l.source) === head && headOf.get(l.target) === head).map((l) => `M${at(l.source)}L${at(l.target)}`).join(""),
	}));
	const lines = links.map((l) => svg("path", {
		class: `link ${l.properties.routed ? "routed" : Math.min(l.properties.delivery, delivery.get(l.target + l.source) ?? 1) < weak ? "weak" : ""}`,
		d: `M${at(l.source)}L${at(l.target)}`,
	}));
	// Those that matter most lie on top. In a crowd, only those with a role get a label.
	const rank = (/** @type {GraphNode} */ { id, properties: p }) =>
		[id === picker.value, id === g.router_id, p.manager, p.gateway, hop > 45, copies.has(id), true].indexOf(true);
	const ranked = [...g.nodes].sort((a, b) => rank(a) - rank(b));
	const routers = [...ranked].reverse().map(({ id, label, properties: p }) => svg("g", { transform: `translate(${at(id)})`, "data-router": id, click: () => pick(id) },
		svg("title", {}, label), svg("circle", { r: 2 * r + 2, fill: "transparent" }),
		(id === g.router_id || id === picker.value) && svg("circle", { class: id === g.router_id ? "halo" : "halo picked", r: 1.5 * r + 3.5 }),
		shape(p, copies.has(id) ? r + 1 : r, `${copies.get(id) ?? ""} ${p.cluster === id ? "head" : ""}`)));
	return svg("svg", { width, height, role: "img", "aria-label": "The routers and their links. The list above the map tells of each." },
		...clusters, ...lines, ...routers, ...labels(ranked.filter((node) => rank(node) < 5), places, 1.5 * r));
}

function draw() {
	if (!graph || box.offsetWidth === 0) {
		return;
	}
	const zoom = byId("zoom").ariaPressed === "true" ? zoomBy : 1;
	const [width, height] = [box.offsetWidth, box.offsetHeight].map((length) => length * zoom - 1);
	if (outdated(box, graph, holders, picker.value, width, height)) {
		fill(box, picture(graph, width, height));
		say("router-facts", factsOf(graph, graph.nodes.find((node) => node.id === picker.value) ?? graph.nodes[0]));
	}
}

/** @param {string} id */
function pick(id) {
	picker.value = id;
	draw();
}

const centre = () => box.querySelector(`[data-router="${picker.value}"]`)?.scrollIntoView({ block: "center", inline: "center" });

/** @param {Graph} latest @param {Holder[]} copies */
export function showMap(latest, copies) {
	[graph, holders] = [latest, copies];
	// Links come and go, and the routers would not keep still if each moved them.
	if (outdated(picker, latest.nodes.map((node) => [node.id, node.label]))) {
		points = layOut(latest);
		const picked = points.has(picker.value) ? picker.value : latest.router_id;
		const byName = [...latest.nodes].sort((a, b) => a.label.localeCompare(b.label, undefined, { numeric: true }));
		fill(picker, ...byName.map((node) => html("option", { value: node.id }, node.label)));
		picker.value = picked;
	}
	draw();
}

drawKey();
new ResizeObserver(draw).observe(box);
picker.addEventListener("change", () => (draw(), centre()));
byId("zoom").addEventListener("click", () => {
	byId("zoom").ariaPressed = String(byId("zoom").ariaPressed !== "true");
	draw();
	centre();
});
