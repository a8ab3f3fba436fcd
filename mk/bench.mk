# Benchmarks that take minutes. docs/benchmark.md and docs/performance.md have
# their figures.

.PHONY: bench bench-memory

bench: build ## Measure Earshot against Squid and no cache; BENCH takes flags
	scripts/need-squid.sh
	bin/earshot-lab bench --save-json bin/bench.json --save-markdown bin/bench.md $(BENCH)

bench-memory: build ## Measure the daemons' memory while 1 GiB crosses a relay
	LAB_EARSHOT='$(CURDIR)/bin/earshot' $(GO) test -trimpath -tags $(TAGS) ./internal/test/e2e -run '^$$' -bench '^BenchmarkMemory$$' -benchtime 1x -timeout 30m
