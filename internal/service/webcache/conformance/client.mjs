// Usage: node client.mjs SUITE DOCS
//
// Runs http-cache-tests through the proxy, which its own client cannot do. It fails
// if too few tests pass, or if DOCS does not name a required test that fails.

import { readFileSync } from "node:fs";
import http from "node:http";
import { createRequire } from "node:module";
import net from "node:net";
import { resolve } from "node:path";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";

/** @typedef {{id: string, kind?: string, browser_only?: boolean}} Test */

const [suite, docs] = process.argv.slice(2);
const origin = "http://127.0.0.1:8000";
const proxy = { host: "127.0.0.1", port: 8747 };
const floors = { required: 142, optimal: 61 };

/** @param {string} path inside the suite */
const load = (path) => import(pathToFileURL(resolve(suite, path)).href);
const { runTests, getResults } = await load("client/runner.mjs");
const { determineTestResult } = await load("lib/display.mjs");
/** @type {{tests: Test[]}[]} */
const groups = (await load("tests/index.mjs")).default;
const fetch = createRequire(resolve(suite, "cli.mjs"))("node-fetch");

/** Sends each request to the proxy, with its URL in absolute form. */
class ProxyAgent extends http.Agent {
	createConnection() {
		return net.connect(proxy);
	}

	/**
	 * @param {http.ClientRequest} request
	 * @param {http.RequestOptions} options
	 */
	addRequest(request, options) {
		request.path = `http://${request.getHeader("host")}${request.path}`;
		// @ts-expect-error Node's types leave this method out.
		super.addRequest(request, options);
	}
}
const agent = new ProxyAgent();

/**
 * @param {string} url
 * @param {object} [init]
 * @returns {Promise<{status: number}>}
 */
const proxied = (url, init) => fetch(url, { ...init, agent });

const ready = () =>
	proxied(`${origin}/state/none`).then(
		(response) => response.status === 404,
		() => false,
	);
for (let tries = 0; !(await ready()); tries++) {
	if (tries === 300) throw new Error("the proxy and the origin did not start");
	await sleep(100);
}

// Lifetimes are as short as two seconds, so a slow machine must not be crowded.
await runTests(groups, proxied, false, origin, 25);
const results = getResults();
const explained = readFileSync(docs, "utf8");
const tests = groups.flatMap((group) => group.tests).filter((test) => !test.browser_only);

for (const [kind, floor] of Object.entries(floors)) {
	const all = tests.filter((test) => (test.kind ?? "required") === kind);
	// As on the suite's own page, a test fails if one on which it depends does.
	const failed = all.filter((test) => determineTestResult(groups, test.id, results)[2] !== "✅");
	console.log(`${kind}: ${all.length - failed.length} of ${all.length} pass (the floor is ${floor})`);
	if (all.length - failed.length < floor) process.exitCode = 1;
	for (const { id } of failed) {
		console.log(`  ${id}: ${results[id] === true ? "it depends on one that fails" : results[id][1]}`);
		if (kind === "required" && !explained.includes(`\`${id}\``)) {
			console.log("    The docs do not say why.");
			process.exitCode = 1;
		}
	}
}
