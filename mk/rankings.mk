# docs/eviction.md has the figures.

.PHONY: fit-lgr

TRACE ?= ../shared/data/traces/nasa-1995-08-01.csv.gz

fit-lgr: ## Search for the weights of LGR that suit TRACE best
	$(GO) test -trimpath -tags $(TAGS) ./meshcache -run '^TestFitLGR$$' -v -timeout 60m -fit '$(abspath $(TRACE))'
