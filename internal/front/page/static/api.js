// Calls to the router.

const tokenKey = "earshot-token";

export const unreachable = "the router does not answer. Are you still on its Wi-Fi? Trying again may help";

// A browser that blocks storage keeps the token until the page is reloaded.
let token = "";
try {
	token = sessionStorage.getItem(tokenKey) ?? "";
} catch { /* see above */ }

/** @param {string} text */
export function setToken(text) {
	token = /^[!-~]+$/.test(text) ? text : ""; // nothing else can go in a header
	try {
		sessionStorage.setItem(tokenKey, token);
	} catch { /* see above */ }
}

/** @returns {Record<string, string>} */
export const credentials = () => (token ? { Authorization: `Bearer ${token}` } : {});

/** @param {string} route @param {string} name */
export const pathOf = (route, name) => route + name.split("/").map(encodeURIComponent).join("/");

export class Refusal extends Error {
	/** @param {number} status @param {string} body */
	constructor(status, body) {
		let message = `the router answered ${status}`;
		try {
			message = JSON.parse(body).error ?? message;
		} catch { /* it is not the API that answered */ }
		super(message);
		this.status = status;
	}
}

/**
 * @param {string} method @param {string} path @param {unknown} [body]
 * @returns {Promise<any>}
 */
export async function call(method, path, body) {
	let response, text;
	try {
		response = await fetch(path, { method, headers: credentials(), body: JSON.stringify(body) });
		text = await response.text();
	} catch (cause) {
		throw new Error(unreachable, { cause });
	}
	if (!response.ok) {
		throw new Refusal(response.status, text);
	}
	return text && JSON.parse(text);
}

/** @param {string} route @param {Record<string, string> | string[][]} [query] */
export const get = (route, query) => call("GET", `/api/v1/${route}${query ? `?${new URLSearchParams(query)}` : ""}`);

/** For a catch: what is not found is undefined. @param {unknown} error */
export function unlessMissing(error) {
	if (error instanceof Refusal && error.status === 404) {
		return undefined;
	}
	throw error;
}
