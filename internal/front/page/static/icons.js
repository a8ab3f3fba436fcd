// Icons, and the kinds of file that they stand for.

import { html, svg } from "./dom.js";

const sheet = "M7 3h7l5 5v11a2 2 0 0 1-2 2H7a2 2 0 0 1-2-2V5a2 2 0 0 1 2-2zM14 3v5h5";
const frame = "M5 5h14a2 2 0 0 1 2 2v10a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2V7a2 2 0 0 1 2-2z";

/** @type {Record<string, string>} */
const paths = {
	archive: "M3 5h18v4H3zM5 9v10h14V9M10 13h4",
	audio: "M9 18V6l10-2v12M9 18a2.5 2.5 0 1 1 0-.1M19 16a2.5 2.5 0 1 1 0-.1",
	close: "M6 6l12 12M18 6L6 18",
	download: "M12 4v11M7 11l5 5 5-5M5 20h14",
	file: sheet,
	folder: "M3 7a2 2 0 0 1 2-2h4l2 3h8a2 2 0 0 1 2 2v7a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2z",
	image: frame + "M3 16l5-5 5 5 3-2 5 4M16 9.5h.1",
	key: "M11 12a4 4 0 1 1 0-.1M11 12h10v4M17 12v3",
	map: "M3 7l6-3 6 3 6-3v13l-6 3-6-3-6 3zM9 4v13M15 7v13",
	next: "M9 6l6 6-6 6",
	pin: "M8 4h8M9.5 4v6L6 15h12l-3.5-5V4M12 15v6",
	remove: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13",
	search: "M17 10.5a6.5 6.5 0 1 1 0-.1M15.5 15.5L21 21",
	share: "M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h2v2M20 14v6h-6",
	text: sheet + "M9 13h6M9 17h4",
	upload: "M12 16V5M7 9l5-5 5 5M5 20h14",
	video: frame + "M10 9l5 3-5 3z",
	web: "M21 12a9 9 0 1 1 0-.1M3 12h18M12 3c-5 5-5 13 0 18 5-5 5-13 0-18",
};

/** @type {Record<string, string>} */
const tones = { archive: "amber", audio: "violet", file: "grey", image: "green", text: "blue", video: "red", web: "grey" };

const endings = Object.entries({
	archive: /\.(zip|gz|xz|bz2|zst|7z|tar|iso|img|deb|ipk|apk|zim)$/i,
	audio: /\.(mp3|m4a|aac|ogg|oga|opus|flac|wav)$/i,
	image: /\.(jpe?g|png|gif|webp|avif|svg)$/i,
	text: /\.(pdf|txt|md|epub|html?|odt|docx?|ods|xlsx?|csv)$/i,
	video: /\.(mp4|m4v|webm|mkv|mov|ogv)$/i,
});

/** @param {string} name */
export const kindOf = (name) => endings.find(([, ending]) => ending.test(name))?.[0] ?? "file";

/** @param {string} name */
export const icon = (name) => svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: paths[name] }));

/** @param {string} kind */
export const tile = (kind) => html("span", { class: `tile ${tones[kind] ?? "teal"}` }, icon(kind));
