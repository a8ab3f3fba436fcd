// Shows the view that the address names, and keeps it up to date.

import { setToken } from "./api.js";
import { byId } from "./dom.js";
import "./drop.js";
import { showFile } from "./file.js";
import { baseName } from "./format.js";
import { icon } from "./icons.js";
import { showLibrary } from "./library.js";
import { showMesh } from "./mesh.js";
import { refreshNearness } from "./nearness.js";
import { linkTo, placeOf } from "./route.js";
import { loadVisit } from "./session.js";

/** The map is redrawn at each tick, and all else at every few. */
const tick = 3000;
const ticksPerRefresh = 5;
/** A library that was left open stops asking, since that costs the mesh airtime. */
const restAfter = 120_000;

let lastUsed = performance.now();

async function show() {
	const place = placeOf();
	const view = place.view === "mesh" ? "mesh" : "library";
	for (const id of ["library", "mesh"]) {
		byId(id).hidden = id !== view;
		byId(`to-${id}`).ariaCurrent = id === view ? "page" : null;
	}
	document.title = `${view === "mesh" ? "The mesh" : baseName(place.file ?? place.folder ?? "Library")} – Earshot`;
	await Promise.all([showFile(view === "library" ? place.file ?? "" : ""), view === "mesh" ? showMesh(true) : showLibrary()]);
}

async function refreshAll() {
	await loadVisit().catch(() => undefined); // the view will say that the router does not answer
	await Promise.all([show(), refreshNearness()]);
}

/** Takes a token out of the address, where it would be shared or bookmarked. */
function takeToken() {
	const { token, ...place } = placeOf();
	if (token) {
		setToken(token);
		history.replaceState(null, "", linkTo(place));
	}
	return Boolean(token);
}

document.querySelectorAll("[data-icon]").forEach((element) => element.prepend(icon(element.getAttribute("data-icon") ?? "")));
addEventListener("hashchange", () => (takeToken() ? refreshAll() : show()));
addEventListener("refresh", refreshAll);
["pointerdown", "keydown", "scroll", "focus"].forEach((use) => addEventListener(use, () => (lastUsed = performance.now())));
takeToken();
await refreshAll();

for (let ticks = 1; ; ticks++) {
	await new Promise((resolve) => setTimeout(resolve, tick));
	if (document.hidden || !placeOf().view && performance.now() - lastUsed > restAfter) {
		continue;
	}
	if (ticks % ticksPerRefresh === 0) {
		await refreshAll();
	} else if (placeOf().view === "mesh") {
		await showMesh(false);
	}
}
