# Benchmarks that take minutes. docs/performance.md has their figures.

.PHONY: bench-memory

bench-memory: build ## Measure the daemons' memory while 1 GiB crosses a relay
	LAB_EARSHOT='$(CURDIR)/bin/earshot' $(GO) test -trimpath -tags $(TAGS) ./internal/e2e -run '^$$' -bench '^BenchmarkMemory$$' -benchtime 1x -timeout 30m
