// Who the visitor is: a guest, or the operator.

import { get, setToken } from "./api.js";
import { byId, field, say, toast } from "./dom.js";
import { explain } from "./format.js";
import { refresh } from "./route.js";

/** @type {Visit} */
export let visit = { router: "", routers: 0, operator: false, guest_quota: 0, guest_free: 0, guest_folder: "" };

const dialog = /** @type {HTMLDialogElement} */ (byId("sign-in"));

export async function loadVisit() {
	visit = await get("visit");
	say("account-label", visit.operator ? "Sign out" : "Sign in");
}

export function askForToken(why = "") {
	say("sign-in-why", why);
	byId("sign-in-error").replaceChildren();
	dialog.showModal();
}

/** @param {string} token */
async function become(token) {
	setToken(token);
	await loadVisit();
	refresh();
}

byId("sign-in-form").addEventListener("submit", async (event) => {
	event.preventDefault();
	try {
		await become(field("token").value.trim());
		if (!visit.operator) {
			setToken("");
			throw new Error("that is not this router’s token. Each router has its own");
		}
		dialog.close();
		toast("You are signed in as the operator.");
	} catch (error) {
		byId("sign-in-error").textContent = explain(error);
	}
});
dialog.addEventListener("close", () => (field("token").value = ""));
byId("sign-in-cancel").addEventListener("click", () => dialog.close());
byId("account").addEventListener("click", () => {
	if (visit.operator) {
		become("").then(() => toast("You are signed out."), (error) => toast(explain(error)));
	} else {
		askForToken();
	}
});
