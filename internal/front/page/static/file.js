// One file: play it, download it, share it.

import { get, pathOf, unlessMissing } from "./api.js";
import { byId, fill, html, toast } from "./dom.js";
import { baseName, bytes, explain, folderOf } from "./format.js";
import { icon, kindOf, tile } from "./icons.js";
import { manageButtons } from "./manage.js";
import { nearnessBadge } from "./nearness.js";
import { linkTo, moveTo, placeOf, refresh } from "./route.js";
import { visit } from "./session.js";
import { sharePanel } from "./share.js";

/** A larger picture is fetched only when asked for. */
const maxPreview = 4e6;

const dialog = /** @type {HTMLDialogElement} */ (byId("file"));
const message = html("p", { class: "soft", role: "status" });
let shown = "";

/**
 * As a part of this page, a file can only be played or drawn: no script in it runs.
 * @param {MeshFile} file
 */
function preview(file) {
	const kind = kindOf(file.name);
	const src = pathOf("/files/", file.name);
	const error = () => (message.textContent = "This cannot be shown here: it is out of reach, or in a format that your browser lacks. Try downloading it.");
	if (kind === "video" || kind === "audio") {
		return html(kind, { src, controls: true, playsinline: true, preload: "none", error });
	}
	return kind === "image" && file.size <= maxPreview && html("img", { src, alt: baseName(file.name), error });
}

/** @param {MeshFile} file @param {HTMLElement} row */
async function offerManaging(file, row) {
	/** @type {[Copy | undefined, {router: {id: string}}]} */
	const [copy, status] = await Promise.all([get(`content/${file.id}`).catch(unlessMissing), get("status")]);
	const own = file.publisher === status.router.id;
	row.hidden = false;
	fill(row, ...manageButtons({ ...file, own, pinned: Boolean(copy?.pinned), held: Boolean(copy) }, async (outcome) => {
		message.textContent = outcome;
		refresh();
		if (own && !await get(pathOf("files/", file.name)).catch(unlessMissing)) {
			dialog.close();
			toast(outcome);
		} else {
			offerManaging(file, row).catch(complain);
		}
	}));
}

/** @param {unknown} error */
const complain = (error) => (message.textContent = explain(error));

/** @param {MeshFile} file */
function actions(file) {
	const href = pathOf("/files/", file.name);
	const panel = html("div", { hidden: true });
	const managing = html("div", { class: "actions", hidden: true });
	if (visit.operator) {
		offerManaging(file, managing).catch(complain);
	}
	const share = html("button", { id: "share", type: "button", "aria-expanded": "false", click() {
		panel.hidden = !panel.hidden;
		share.ariaExpanded = String(!panel.hidden);
		if (!panel.firstChild) {
			sharePanel(file.name).then((made) => (fill(panel, made), made.scrollIntoView({ block: "nearest" })), complain);
		}
	} }, icon("share"), "Share");
	return [
		html("div", { class: "actions" },
			html("a", { id: "download", class: "button primary", href, download: baseName(file.name) }, icon("download"), "Download"),
			share,
			html("a", { id: "copies", class: "button", href: linkTo({ view: "mesh", id: file.id, file: file.name }) }, icon("map"), "Copies")),
		panel, managing,
	];
}

/** Opens the dialog on a name, or with none closes it. @param {string} name */
export async function showFile(name) {
	if (name === shown) {
		return;
	}
	shown = name;
	if (!name) {
		dialog.close();
		dialog.replaceChildren(); // which stops a player, and its download
		return;
	}
	const facts = html("div", { class: "facts" });
	message.textContent = "Looking for it…";
	fill(dialog, html("header", {}, tile(kindOf(name)),
		html("div", { class: "about" }, html("h2", { id: "file-title" }, html("bdi", {}, baseName(name))), facts),
		html("button", { class: "quiet", type: "button", "aria-label": "Close", click: () => dialog.close() }, icon("close"))), message);
	if (!dialog.open) {
		dialog.showModal();
	}
	try {
		/** @type {MeshFile} */
		const file = await get(pathOf("files/", name));
		if (facts.isConnected) {
			message.textContent = "";
			fill(facts, html("span", {}, bytes(file.size)), nearnessBadge(file.id));
			message.before(...[preview(file), ...actions(file)].filter((part) => part !== false));
		}
	} catch (error) {
		if (facts.isConnected) {
			complain(error);
		}
	}
}

dialog.addEventListener("close", () => {
	const { file, folder, search, view } = placeOf();
	if (file && !view && !dialog.open) {
		moveTo({ search, folder: folder ?? (search ? "" : folderOf(file)) });
	}
});
dialog.addEventListener("click", ({ target, clientX: x, clientY: y }) => {
	const box = dialog.getBoundingClientRect();
	if (target === dialog && (x < box.left || x > box.right || y < box.top || y > box.bottom)) {
		dialog.close();
	}
});
