// Building elements. Text always goes in as text.

/** @typedef {Node | string | false | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: Event) => unknown)>} Attributes */

/** @param {Child[]} children */
const present = (children) => /** @type {(Node | string)[]} */ (children.filter(Boolean));

/**
 * A function among the attributes listens for the event of its name.
 * @template {Element} E
 * @param {E} element @param {Attributes} attributes @param {Child[]} children
 */
function build(element, attributes, children) {
	for (const [name, value] of Object.entries(attributes)) {
		if (typeof value === "function") {
			element.addEventListener(name, value);
		} else if (value !== undefined && value !== false) {
			element.setAttribute(name, value === true ? "" : String(value));
		}
	}
	element.append(...present(children));
	return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag @param {Attributes} attributes @param {Child[]} children
 */
export const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);

/** @param {string} tag @param {Attributes} attributes @param {Child[]} children */
export const svg = (tag, attributes = {}, ...children) =>
	build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
export const field = (id) => /** @type {HTMLInputElement | HTMLSelectElement} */ (byId(id));

/**
 * Replaces an element's children. The keyboard stays on the one with the same data-key.
 * @param {Element} parent @param {Child[]} children
 */
export function fill(parent, ...children) {
	const key = parent.contains(document.activeElement) && document.activeElement?.getAttribute("data-key");
	parent.replaceChildren(...present(children));
	if (key) {
		/** @type {HTMLElement | null} */ (parent.querySelector(`[data-key="${CSS.escape(key)}"]`))?.focus({ preventScroll: true });
	}
}

/** @type {WeakMap<Element, string>} */
const drawn = new WeakMap();

/**
 * Reports whether an element was last drawn from other data. Drawing the same again
 * would lose a screen reader's place.
 * @param {Element} element @param {unknown[]} data
 */
export function outdated(element, ...data) {
	const before = drawn.get(element);
	drawn.set(element, JSON.stringify(data));
	return drawn.get(element) !== before;
}

/** Shows a text, or with none hides the element. @param {string} id @param {string} text */
export function say(id, text) {
	const element = byId(id);
	element.hidden = !text;
	if (element.textContent !== text) {
		element.textContent = text;
	}
}

let toastTimer = 0;

/** @param {string} text */
export function toast(text) {
	byId("toast").textContent = text;
	clearTimeout(toastTimer);
	toastTimer = setTimeout(() => byId("toast").replaceChildren(), 6000);
}
