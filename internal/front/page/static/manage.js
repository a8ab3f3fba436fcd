// What the operator can do to a file: pin it, and remove it.

import { call, pathOf } from "./api.js";
import { html } from "./dom.js";
import { baseName, explain } from "./format.js";
import { icon } from "./icons.js";

/** @typedef {Pick<Holding, "id" | "name" | "url" | "own" | "pinned"> & {held: boolean}} Subject */
/** @typedef {{label: string, icon: string, question?: string, done: string, run: () => Promise<unknown>}} Action */

/** @param {Subject} subject @returns {Action[]} */
function actionsOn({ id, name, url, own, pinned, held }) {
	const title = `“${name ? baseName(name) : url ?? id.slice(0, 12)}”`;
	if (name && own) {
		return [{
			label: "Withdraw", icon: "remove", question: `Withdraw ${title} from the whole mesh? Every router will delete its copy.`,
			done: `${title} is withdrawn.`, run: () => call("PUT", pathOf("/api/v1/withdrawals/files/", name)),
		}];
	}
	const pin = url
		? () => call("POST", "/api/v1/web/pins", { url })
		: () => call("PUT", name ? pathOf("/api/v1/pins/files/", name) : `/api/v1/pins/content/${id}`);
	const unpin = () => call("DELETE", url ? `/api/v1/web/pins?${new URLSearchParams({ url })}` : `/api/v1/pins/content/${id}`);
	const remove = {
		label: "Remove copy", icon: "remove", question: `Remove this router’s copy of ${title}?`,
		done: "The copy is removed.", run: () => call("DELETE", `/content/${id}`),
	};
	return [
		pinned
			? { label: "Unpin", icon: "pin", done: `${title} is left to the cache.`, run: unpin }
			: { label: "Pin", icon: "pin", done: `${title} is pinned on this router.`, run: pin },
		...(held ? [remove] : []),
	];
}

/**
 * @param {Subject} subject
 * @param {(outcome: string) => void} report is called when an action has ended, well or not
 * @param {string} [about] makes the buttons small, for a list in which this tells them apart
 */
export const manageButtons = (subject, report, about) => actionsOn(subject).map((action) => {
	const button = html("button", {
		type: "button", class: about && "quiet", "data-key": subject.id + action.icon,
		title: action.label, "aria-label": about && `${action.label}: ${about}`,
		async click() {
			if (button.ariaDisabled !== "true" && (!action.question || confirm(action.question))) {
				button.ariaDisabled = "true"; // a pin lasts as long as its download
				report(await action.run().then(() => action.done, explain));
				button.ariaDisabled = "false";
			}
		},
	}, icon(action.icon), !about && action.label);
	return button;
});
