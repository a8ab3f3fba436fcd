// Where the visitor is. It all lies after the "#", so it means the same on every router.

/** @typedef {{view?: string, folder?: string, search?: string, file?: string, id?: string, token?: string}} Place */

/** @returns {Place} */
export const placeOf = (hash = location.hash) => Object.fromEntries(new URLSearchParams(hash.slice(1)));

/** @param {Place} place */
export const linkTo = (place) => "#" + new URLSearchParams(Object.entries(place).filter(([, value]) => value));

/** Goes to a place without leaving a step for the back button. @param {Place} place */
export const moveTo = (place) => location.replace(linkTo(place));

/** Has the present view ask the router again. */
export const refresh = () => dispatchEvent(new Event("refresh"));

/**
 * Returns the name in a link, whichever router that was made on.
 * @param {string} text
 */
export function nameInLink(text) {
	try {
		const url = new URL(text.trim());
		const path = url.pathname.match(/^\/files\/(.+)/)?.[1];
		return path ? decodeURIComponent(path) : placeOf(url.hash).file;
	} catch {
		return undefined;
	}
}
