// The library: browsing and searching.

import { get, pathOf } from "./api.js";
import { byId, field, fill, html, outdated, say } from "./dom.js";
import { baseName, bytes, count, explain, folderOf } from "./format.js";
import { icon, kindOf, tile } from "./icons.js";
import { nearnessBadge } from "./nearness.js";
import { linkTo, moveTo, nameInLink, placeOf } from "./route.js";
import { visit } from "./session.js";
import { mayUpload } from "./upload.js";

const pageSize = 50;
const maxShown = 500;
const maxSearch = 120;

const list = byId("entries");
const search = field("search");

/** The part of which listing is wanted. */
let query = { folder: "", search: "", offset: 0, limit: pageSize };
/** Answers may overtake each other, and only the latest counts. */
let turn = 0;

/** @param {Folder} folder */
const folderRow = (folder) => html("li", {}, tile("folder"),
	html("div", { class: "about" },
		html("a", { class: "name", href: linkTo({ folder: folder.name }), "data-key": folder.name + "/" }, html("bdi", {}, baseName(folder.name))),
		html("div", { class: "facts" }, html("span", {}, count(folder.files, "file")), html("span", {}, bytes(folder.size)))),
	icon("next"));

/** @param {MeshFile} file */
function fileRow(file) {
	const name = baseName(file.name);
	const href = linkTo({ folder: query.folder, search: query.search, file: file.name });
	return html("li", {}, tile(kindOf(name)),
		html("div", { class: "about" },
			html("a", { class: "name", href, "data-key": file.name }, html("bdi", {}, name)),
			html("div", { class: "facts" }, html("span", {}, bytes(file.size)), nearnessBadge(file.id),
				file.too_few_copies && html("span", { class: "near amber" }, `Too few copies: ${file.too_few_copies.held} of ${file.too_few_copies.wanted}`),
				query.search && folderOf(file.name) && html("span", {}, "in ", html("bdi", {}, folderOf(file.name))))),
		html("a", { class: "button quiet", href: pathOf("/files/", file.name), download: name, "aria-label": `Download ${name}`, "data-key": "/" + file.name },
			icon("download")));
}

/** @param {string} kind @param {string} title @param {string} advice */
const emptyRow = (kind, title, advice) => html("li", { class: "empty" }, tile(kind), html("h2", {}, title), html("p", { class: "soft" }, advice));

function nothing() {
	if (query.search) {
		return emptyRow("search", `Nothing matches “${query.search}”`, "Try fewer words, or a part of one.");
	}
	return emptyRow("folder", query.folder ? "This folder is empty" : "Nothing has been shared yet", mayUpload()
		? "Add a file, or drop one here. Everyone on the mesh can then get it, even with the internet down."
		: "Files that are shared on any router of the mesh will appear here.");
}

function drawTrail() {
	const parts = query.search ? ["Search results"] : query.folder.split("/").filter(Boolean);
	if (outdated(byId("trail"), parts)) {
		fill(byId("trail"), ...["All files", ...parts].flatMap((part, i) => [
			i > 0 && icon("next"),
			i === parts.length
				? html("bdi", { "aria-current": "page" }, part)
				: html("a", { href: linkTo({ folder: parts.slice(0, i).join("/") }) }, html("bdi", {}, part)),
		]));
	}
}

/** @param {Listing} listing */
function draw({ folders, files, total, library, complete, cause }) {
	const where = visit.routers > 1 ? `on a mesh of ${count(visit.routers, "router")}` : "on this router";
	say("welcome", `${library.files > 0 ? `${count(library.files, "file")} ${where}. ` : ""}You are connected to ${visit.router}.`);
	say("library-notice", complete ? "" : `Some files may be missing: ${cause}.`);
	const end = query.offset + folders.length + files.length;
	const range = end - query.offset < total ? `${query.offset + 1}–${end} of ` : "";
	say("count", total > 0 ? range + count(total, query.search ? "result" : "item") : "");
	byId("more").hidden = end >= total;
	if (outdated(list, query, folders, files, mayUpload())) {
		fill(list, ...folders.map(folderRow), ...files.map(fileRow), total === 0 && nothing());
	}
}

export async function showLibrary() {
	const place = placeOf();
	const words = place.search ?? "";
	// Whoever comes by a file's link finds its folder behind it.
	const folder = place.folder ?? (place.file && !words ? folderOf(place.file) : "");
	const moved = folder !== query.folder;
	if (moved || words !== query.search) {
		query = { folder, search: words, offset: 0, limit: pageSize };
		list.ariaBusy = "true";
	}
	if (document.activeElement !== search) {
		search.value = words;
	}
	if (moved && !place.file && document.activeElement !== search) {
		scrollTo(0, 0);
		byId("trail").focus();
	}
	drawTrail();
	if (!list.firstChild) {
		fill(list, emptyRow("search", "Asking the neighbours…", "A large library takes a moment."));
	}
	const mine = ++turn;
	try {
		/** @type {Listing} */
		const listing = await get("library", Object.entries(query).map(([key, value]) => [key, String(value)]));
		if (mine === turn) {
			draw(listing);
			list.ariaBusy = "false";
			if (listing.stale) {
				setTimeout(() => mine === turn && showLibrary(), 1000);
			}
		}
	} catch (error) {
		say("library-notice", explain(error));
	}
}

let typing = 0;
search.addEventListener("input", () => {
	clearTimeout(typing);
	typing = setTimeout(() => {
		const file = nameInLink(search.value);
		if (file) {
			search.value = "";
		}
		moveTo(file ? { file } : { search: [...search.value.trim()].slice(0, maxSearch).join("") });
	}, 200);
});

// The list grows up to a length that a phone can bear, and then turns the page.
byId("more").addEventListener("click", async () => {
	const first = query.limit % maxShown;
	query = first > 0 ? { ...query, limit: first + pageSize } : { ...query, offset: query.offset + maxShown, limit: pageSize };
	await showLibrary();
	list.children[first]?.querySelector("a")?.focus();
});
