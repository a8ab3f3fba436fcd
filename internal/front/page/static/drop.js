// Files and folders that are dragged onto the page.

import { byId, toast } from "./dom.js";
import { explain } from "./format.js";
import { moveTo, placeOf } from "./route.js";
import { admitted, upload } from "./upload.js";

/** @param {FileSystemEntry} entry @returns {Promise<import("./upload.js").Chosen[]>} */
async function filesIn(entry) {
	if (entry.isFile) {
		const file = await new Promise((resolve, reject) => /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject));
		return [{ path: entry.fullPath.slice(1), file }];
	}
	const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
	const files = [];
	for (;;) {
		/** @type {FileSystemEntry[]} */
		const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
		if (some.length === 0) {
			return files;
		}
		// Nobody means to publish a folder's hidden files.
		files.push(...(await Promise.all(some.filter(({ name }) => !name.startsWith(".")).map(filesIn))).flat());
	}
}

/** @param {DataTransferItem} item */
function filesOf(item) {
	const entry = item.webkitGetAsEntry();
	const file = item.getAsFile();
	return entry?.isDirectory ? filesIn(entry) : file ? [{ path: file.name, file }] : [];
}

addEventListener("dragover", (event) => {
	if (event.dataTransfer?.types.includes("Files")) {
		event.preventDefault();
		byId("drop").hidden = false;
	}
});
addEventListener("dragleave", (event) => (byId("drop").hidden ||= !event.relatedTarget));
addEventListener("drop", (event) => {
	byId("drop").hidden = true;
	if (!event.dataTransfer?.types.includes("Files")) {
		return;
	}
	event.preventDefault();
	if (admitted()) {
		if (placeOf().view) {
			moveTo({});
		}
		Promise.all([...event.dataTransfer.items].map(filesOf)).then((found) => upload(found.flat()), (error) => toast(explain(error)));
	}
});
