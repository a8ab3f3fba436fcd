# The overlay's measurements. docs/performance.md has their figures.

.PHONY: bench-overlay bench-lookups

SCALE_TEST = $(GO) test -trimpath -tags $(TAGS) ./internal/core/directory -v -count 1 -timeout 60m -run '^TestControlTrafficAndMemory$$' -period 60s

bench-overlay: ## Measure control traffic and memory at 100 and 1,000 routers (8 GiB of RAM, 10 CPU-minutes)
	$(SCALE_TEST) -width 10 -height 10
	GOMEMLIMIT=7GiB $(SCALE_TEST) -width 40 -height 25

bench-lookups: ## Compare flooding, the ring and DiCAS at four request rates
	$(GO) test -trimpath -tags $(TAGS) ./internal/lab/lookups -run '^$$' -bench '^BenchmarkWays$$' -benchtime 1x
