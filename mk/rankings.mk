# docs/performance.md has the figures.

.PHONY: fit-lgr

fit-lgr: ## Search for the weights of LGR that suit TRACE best
	$(GO) test -trimpath -tags $(TAGS) ./meshcache -run '^TestFitLGR$$' -v -timeout 60m -fit '$(abspath $(or $(TRACE),$(error give TRACE, a file that `earshot-lab replay` reads)))'
