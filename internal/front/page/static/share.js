// A file's link, and its QR code.

import { get, pathOf } from "./api.js";
import { html, svg } from "./dom.js";

/** @param {string[]} rows */
function qrCode(rows) {
	const d = rows.flatMap((row, y) => [...row.matchAll(/1+/g)].map((run) => `M${run.index} ${y}h${run[0].length}v1H${run.index}z`)).join("");
	return svg("svg", { class: "qr", viewBox: `0 0 ${rows.length} ${rows.length}`, role: "img", "aria-label": "QR code of the link" }, svg("path", { d }));
}

/** @param {string} name */
export async function sharePanel(name) {
	/** @type {PageLink} */
	const link = await get(pathOf("links/", name));
	const address = html("input", { readonly: true, value: link.url, "aria-label": "Link" });
	const copy = html("button", { type: "button", "aria-live": "polite", click() {
		address.select();
		// navigator.clipboard exists only over HTTPS.
		copy.textContent = document.execCommand("copy") ? "Copied" : "Copy the selected link";
	} }, "Copy link");
	return html("div", { class: "share" }, qrCode(link.qr), html("div", {}, address, copy, html("p", { class: "soft" }, link.any_router
		? "This works anywhere on the mesh, and opens on the router nearest to whoever uses it."
		: "This opens on your router. Someone who cannot reach it can paste the link into the search box on theirs.")));
}
