// Where to draw each router. Routers do not know their places, so the drawing
// tries to make distances match hops.

/** @typedef {{x: number, y: number}} Point */

/** The most adjustments that a layout makes, which bounds its time on a phone. */
const effort = 2e7;

/** @param {number[][]} neighbours @param {number} from */
function hopsFrom(neighbours, from) {
	const hops = new Uint16Array(neighbours.length);
	const queue = new Set([from]);
	for (const i of queue) {
		for (const j of neighbours[i].filter((j) => !queue.has(j))) {
			hops[j] = hops[i] + 1;
			queue.add(j);
		}
	}
	return hops;
}

/** @param {ArrayLike<number>} values */
const largest = (values) => Array.from(values).reduce((best, value, i) => (value > values[best] ? i : best), 0);

/** Turns points so that they spread most along x. @param {Point[]} points */
function level(points) {
	const mean = (/** @type {(p: Point) => number} */ of) => points.reduce((sum, p) => sum + of(p), 0) / points.length;
	const [mx, my] = [mean((p) => p.x), mean((p) => p.y)];
	const skew = 2 * mean((p) => (p.x - mx) * (p.y - my));
	const stretch = mean((p) => (p.x - mx) ** 2 - (p.y - my) ** 2);
	// A square grid spreads alike every way. It starts on a corner, and is set on a side.
	const even = Math.hypot(skew, stretch) < 0.05 * mean((p) => (p.x - mx) ** 2);
	const angle = even ? Math.PI / 4 : Math.atan2(skew, stretch) / 2;
	const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
	return points.map(({ x, y }) => ({ x: x * cos + y * sin, y: y * cos - x * sin }));
}

/**
 * The same graph always gives the same points, in units of about a hop.
 * @param {Graph} graph @returns {Map<string, Point>}
 */
export function layOut({ nodes, links }) {
	const index = new Map(nodes.map((node, i) => [node.id, i]));
	const neighbours = nodes.map(() => /** @type {number[]} */ ([]));
	links.forEach((link) => neighbours[index.get(link.source) ?? 0].push(index.get(link.target) ?? 0));
	const hops = nodes.map((_, i) => hopsFrom(neighbours, i));

	// Two pairs of far-apart routers give the first guess its axes.
	const west = hops[largest(hops[0])];
	const east = hops[largest(west)];
	const north = hops[largest(nodes.map((_, i) => Math.min(west[i], east[i]) - neighbours[i].length / 100))];
	const south = hops[largest(north)];
	const points = nodes.map((_, i) => ({ x: (west[i] - east[i]) / 2 + Math.cos(i) / 9, y: (north[i] - south[i]) / 2 + Math.sin(i) / 9 }));

	// Stress majorization: each router moves to where the others would have it.
	for (let round = Math.min(200, effort / nodes.length ** 2); round > 0; round--) {
		points.forEach((p, i) => {
			let [x, y, weights] = [p.x * 1e-9, p.y * 1e-9, 1e-9];
			for (let j = 0; j < points.length; j++) {
				if (hops[i][j] > 0) {
					const q = points[j];
					const weight = 1 / hops[i][j] ** 2;
					const stretch = hops[i][j] / (Math.sqrt((p.x - q.x) ** 2 + (p.y - q.y) ** 2) || 1);
					x += weight * (q.x + stretch * (p.x - q.x));
					y += weight * (q.y + stretch * (p.y - q.y));
					weights += weight;
				}
			}
			[p.x, p.y] = [x / weights, y / weights];
		});
	}
	return new Map(level(points).map((p, i) => [nodes[i].id, p]));
}

/**
 * Scales points to fill a box, lying along its longer side.
 * @param {Map<string, Point>} points @param {number} width @param {number} height @param {number} margin
 */
export function fit(points, width, height, margin) {
	const all = [...points.values()].map(({ x, y }) => (width < height ? [y, x] : [x, y]));
	const axes = [width, height].map((length, axis) => {
		const [least, most] = [Math.min(...all.map((p) => p[axis])), Math.max(...all.map((p) => p[axis]))];
		return { length, middle: (least + most) / 2, scale: Math.min((length - 2 * margin) / (most - least), 150) };
	});
	const hop = Math.min(axes[0].scale, axes[1].scale);
	const place = (/** @type {number} */ value, /** @type {number} */ axis) =>
		axes[axis].length / 2 + (value - axes[axis].middle) * Math.min(axes[axis].scale, 1.6 * hop);
	return { hop, places: new Map([...points.keys()].map((id, i) => [id, { x: place(all[i][0], 0), y: place(all[i][1], 1) }])) };
}
