# The long chaos run. docs/performance.md has its figures.

.PHONY: soak

SOAK ?= 30m
SEED ?= 1

soak: ## Put 25 daemons through faults for 30 minutes, or SOAK, and look for leaks
	$(GO) test -trimpath -tags $(TAGS) ./internal/test/e2e -v -count 1 -timeout 0 -run '^TestChaos$$' -soak $(SOAK) -chaos-seed $(SEED)
