# The web cache against an outside suite. docs/performance.md has the results.

.PHONY: test-http-cache

test-http-cache: build ## Run the npm package http-cache-tests through the proxy, in a namespace
	internal/service/webcache/conformance/run.sh bin/earshot .tools/http-cache-tests
