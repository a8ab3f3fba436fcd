"use strict";
"require fs";
"require ui";
"require view";

/**
 * Runs one of Earshot's commands, and returns all that it said.
 * @param {string} command
 * @returns {Promise<string>}
 */
async function earshot(command) {
	try {
		const { stdout = "", stderr = "" } = await fs.exec("/usr/bin/earshot", [command]);
		return stdout + stderr;
	} catch (error) {
		return String(error);
	}
}

/**
 * Makes a section with a command's output, and a button that runs it. Nothing
 * polls, since each run takes a small router's memory and CPU.
 * @param {{title: string, command: string, button: string, text?: string}} parts
 * @returns {HTMLElement}
 */
function section({ title, command, button, text = "" }) {
	const output = E("pre", { style: "white-space: pre-wrap", hidden: text ? null : "" }, [text]);
	const click = ui.createHandlerFn(output, async () => {
		output.textContent = await earshot(command);
		output.hidden = false;
	});
	return E("div", { class: "cbi-section" }, [
		E("h3", {}, [title]),
		output,
		E("button", { class: "cbi-button cbi-button-action", click }, [button]),
	]);
}

// @ts-expect-error LuCI runs this file as the body of a function.
return view.extend({
	load: async () => ({ status: await earshot("status"), peers: await earshot("peers") }),

	render: ({ status, peers }) =>
		E("div", { class: "cbi-map" }, [
			E("h2", {}, [_("Earshot")]),
			section({ title: _("This router"), command: "status", button: _("Refresh"), text: status }),
			section({ title: _("Other routers"), command: "peers", button: _("Refresh"), text: peers }),
			section({ title: _("Problems"), command: "doctor", button: _("Check this router") }),
		]),

	handleSave: null,
	handleSaveApply: null,
	handleReset: null,
});
