"use strict";
"require form";
"require fs";
"require view";

/**
 * Makes a validator that takes an empty field, or one that fits a pattern.
 * @param {RegExp} pattern
 * @param {string} advice what to say otherwise
 * @returns {(section: string, value: string) => true | string}
 */
const matching = (pattern, advice) => (_section, value) => !value || pattern.test(value) || advice;

const size = matching(/^\d+(\.\d+)? ?([kmgt]i?)?b?$/i, _("Write a size such as 500MB or 2GiB."));
const sizeOrAuto = matching(/^(auto|\d+(\.\d+)? ?([kmgt]i?)?b?)$/i, _("Write auto, or a size such as 500MB or 2GiB."));

/** @param {form.NamedSection} s */
function mesh(s) {
	s.tab("mesh", _("Mesh"));

	const enabled = s.taboption("mesh", form.Flag, "enabled", _("Run Earshot"));
	enabled.default = "1";
	enabled.rmempty = false;

	const key = s.taboption("mesh", form.Value, "mesh_key", _("Mesh key"),
		_("The same on every router of the mesh. Without it, this router is a cache on its own."));
	key.password = true;
	key.validate = matching(/^\s*([0-9a-f]\s*){64}$/i, _("A mesh key is 64 hexadecimal digits."));

	const keygen = s.taboption("mesh", form.Button, "_keygen", _("First router of a new mesh?"));
	keygen.inputtitle = _("Make a key");
	keygen.onclick = async (_event, section) => {
		const field = key.getUIElement(section);
		if (field.getValue() && !window.confirm(_("With a new key, this router leaves its mesh. Go on?"))) {
			return;
		}
		const { stdout } = await fs.exec("/usr/bin/earshot", ["keygen"]);
		if (stdout) {
			field.setValue(stdout.trim());
		}
	};

	s.taboption("mesh", form.Value, "name", _("Name"), _("How other routers show this one. The default is the host name."));
	s.taboption("mesh", form.DynamicList, "mesh_interface", _("Mesh interfaces"), _("Where to look for neighbours."))
		.value("auto");
	s.taboption("mesh", form.DynamicList, "monitor_interface", _("Monitor interfaces"),
		_("To overhear unicast too. auto adds one to the mesh's radio, which costs CPU and upsets some drivers."))
		.value("auto");
	s.taboption("mesh", form.DynamicList, "peer", _("Distant routers"),
		_("Addresses of Earshot routers beyond others that do not run it."))
		.datatype = 'ipaddr("nomask")';
}

/** @param {form.NamedSection} s */
function storage(s) {
	s.tab("storage", _("Storage"));

	const dir = s.taboption("storage", form.Value, "data_dir", _("Folder"),
		_("auto takes a mounted stick, and without one caches nothing."));
	dir.rmempty = false;
	dir.validate = matching(/^(auto$|\/)/, _("Write auto, or a path that starts with a slash."));

	s.taboption("storage", form.Value, "cache_size", _("Cache size")).validate = sizeOrAuto;
	s.taboption("storage", form.Value, "pin_quota", _("Room for pinned files"), _("On top of the cache.")).validate = sizeOrAuto;
	s.taboption("storage", form.Value, "copies", _("Copies of published files"),
		_("The least number of routers that hold each file published here. The default is 2."))
		.validate = matching(/^(all|[1-9]|[12]\d|3[0-2])$/i, _("Write a number from 1 to 32, or all."));
	s.taboption("storage", form.Value, "vault_quota", _("Room for shares"), _("Of other routers' private files."))
		.validate = size;
}

/** @param {form.NamedSection} s */
function web(s) {
	s.tab("web", _("Web"));

	s.taboption("web", form.Flag, "gateway", _("Always be a gateway"), _("Fetch from the web for the other routers."));
	s.taboption("web", form.Flag, "detect_gateway", _("Be a gateway while there is an uplink")).default = "1";
	s.taboption("web", form.Flag, "offline", _("Serve stale pages"), _("When the uplink is down, even where HTTP forbids it."));
	s.taboption("web", form.DynamicList, "allow_client", _("Clients"), _("The default is the attached private networks."))
		.datatype = "cidr";
	s.taboption("web", form.DynamicList, "allow_origin", _("Private servers"), _("Ranges that the proxy may reach."))
		.datatype = "cidr";
	s.taboption("web", form.DynamicList, "mirror", _("Mirrors"), _("NAME=URL is cached at /mirror/NAME/."))
		.validate = matching(/^[^=\s]+=https?:\/\/\S+$/, _("Write it like openwrt=https://downloads.openwrt.org/"));
}

/** @param {form.NamedSection} s */
function advanced(s) {
	s.tab("advanced", _("Advanced"));

	s.taboption("advanced", form.Value, "listen", _("HTTP address"),
		_("The status page and the firewall rule expect port 8747."));
	choice(s.taboption("advanced", form.ListValue, "forwarding", _("Forwarding")), ["auto", "broadcast", "unicast"]);
	choice(s.taboption("advanced", form.ListValue, "log_level", _("Log level")), ["info", "debug", "warn", "error"]);
}

/**
 * @param {form.ListValue} option
 * @param {string[]} values the default first
 */
function choice(option, values) {
	values.forEach((value) => option.value(value));
	option.default = values[0];
}

// @ts-expect-error LuCI runs this file as the body of a function.
return view.extend({
	render() {
		const map = new form.Map("earshot", _("Earshot"),
			_("Turns the routers of a mesh into one cache. What it caches is public to the mesh."));
		const main = map.section(form.NamedSection, "main", "earshot");
		[mesh, storage, web, advanced].forEach((tab) => tab(main));
		return map.render();
	},
});
