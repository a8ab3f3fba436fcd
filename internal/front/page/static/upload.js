// Uploads, one at a time, each with its progress.

import { credentials, get, pathOf, Refusal, unlessMissing, unreachable } from "./api.js";
import { byId, fill, html, toast } from "./dom.js";
import { baseName, bytes, explain } from "./format.js";
import { icon, kindOf, tile } from "./icons.js";
import { linkTo, placeOf, refresh } from "./route.js";
import { askForToken, visit } from "./session.js";

const maxAtOnce = 1000;

/** @typedef {{path: string, file: File}} Chosen */

let queue = Promise.resolve();

export const mayUpload = () => visit.operator || visit.guest_quota > 0;

/**
 * fetch cannot tell how much it has sent.
 * @param {string} path @param {File} file @param {AbortSignal} signal @param {(sent: number) => void} progress
 * @returns {Promise<MeshFile>}
 */
const put = (path, file, signal, progress) => new Promise((resolve, reject) => {
	signal.throwIfAborted();
	const request = new XMLHttpRequest();
	request.open("PUT", path);
	Object.entries(credentials()).forEach(([key, value]) => request.setRequestHeader(key, value));
	request.upload.onprogress = (event) => progress(event.loaded);
	request.onload = () => request.status === 201 ? resolve(JSON.parse(request.responseText)) : reject(new Refusal(request.status, request.responseText));
	request.onerror = () => reject(new Error(unreachable));
	request.onabort = () => reject(signal.reason);
	signal.onabort = () => request.abort();
	request.send(file);
});

/** Returns where a file goes, unless it would be refused. @param {Chosen} chosen @param {string} folder */
async function destination({ path, file }, folder) {
	const name = folder ? `${folder}/${path}` : path;
	if (visit.operator) {
		if (await get(pathOf("files/", name)).catch(unlessMissing) && !confirm(`Replace “${name}” with a new version?`)) {
			throw new Error("the old version was kept");
		}
		return pathOf("/files/", name);
	}
	if (file.size > visit.guest_free) {
		throw new Error(`it is too large: guests have ${bytes(visit.guest_free)} left on this router`);
	}
	const guests = visit.guest_folder + "/";
	return pathOf("/api/v1/guests/", folder && name.startsWith(guests) ? name.slice(guests.length) : path);
}

/** @param {Chosen} chosen @param {string} folder */
function enqueue(chosen, folder) {
	const { path, file } = chosen;
	const stop = new AbortController();
	const title = html("a", { class: "name" }, html("bdi", {}, baseName(path)));
	const state = html("span", {}, "Waiting");
	const bar = html("progress", { max: file.size || 1, value: 0, "aria-label": `Upload of ${path}` });
	const cancel = html("button", { class: "quiet", type: "button", "aria-label": `Cancel ${path}`, click: () => stop.abort(new Error("cancelled")) }, icon("close"));
	const row = html("li", {}, tile(kindOf(path)), html("div", { class: "about" }, title, html("div", { class: "facts" }, state), bar), cancel);
	byId("upload-list").append(row);
	queue = queue.then(async () => {
		try {
			const made = await put(await destination(chosen, folder), file, stop.signal, (sent) => {
				bar.value = sent;
				state.textContent = sent < file.size ? `${bytes(sent)} of ${bytes(file.size)}` : "Saving…";
			});
			title.href = linkTo({ file: made.name });
			fill(state, "Shared as ", html("bdi", {}, made.name));
			row.dataset.state = "shared";
		} catch (error) {
			state.textContent = explain(error);
			state.className = "bad";
			row.dataset.state = "failed";
		}
		toast(`${baseName(path)}: ${state.textContent}`);
		bar.remove();
		cancel.remove();
	});
}

/** @param {Chosen[]} files */
export function upload(files) {
	if (files.length > maxAtOnce) {
		toast(`Please add at most ${maxAtOnce} files at a time.`);
	} else if (files.length > 0) {
		byId("uploads").hidden = false;
		files.forEach((chosen) => enqueue(chosen, placeOf().folder ?? ""));
		queue = queue.then(() => void refresh());
	}
}

/** Reports whether the visitor may upload, and if not offers to sign in. */
export function admitted() {
	if (!mayUpload()) {
		askForToken("This router takes files only from its operator.");
	}
	return mayUpload();
}

const chooser = /** @type {HTMLInputElement} */ (byId("chosen"));
byId("add").addEventListener("click", () => admitted() && chooser.click());
chooser.addEventListener("change", () => {
	upload([...chooser.files ?? []].map((file) => ({ path: file.name, file })));
	chooser.value = "";
});
byId("uploads-clear").addEventListener("click", () => {
	byId("upload-list").querySelectorAll("[data-state]").forEach((row) => row.remove());
	byId("uploads").hidden = !byId("upload-list").firstChild;
});
addEventListener("beforeunload", (event) => byId("upload-list").querySelector("progress") && event.preventDefault());
