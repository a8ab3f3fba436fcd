# Benchmarks that take minutes. docs/how-to/benchmark.md says how to run them,
# and docs/performance.md has their figures.

.PHONY: bench bench-memory bench-kernel

bench: build ## Measure Earshot against Squid and no cache; BENCH takes flags
	scripts/need-squid.sh
	bin/earshot-lab bench --save-json bin/bench.json --save-markdown bin/bench.md $(if $(findstring --workloads,$(BENCH)),,--workloads all) $(BENCH)

bench-memory: build ## Measure the daemons' memory while 1 GiB crosses a relay
	LAB_EARSHOT='$(CURDIR)/bin/earshot' $(GO) test -trimpath -tags $(TAGS) ./internal/test/e2e -run '^$$' -bench '^BenchmarkMemory$$' -benchtime 1x -timeout 30m

bench-kernel: build ## Check the rates that need a real kernel and a quiet machine: giving way, probing, refusing
	LAB_EARSHOT='$(CURDIR)/bin/earshot' $(GO) test -trimpath -tags $(TAGS) ./internal/test/e2e -run '^$$' -bench '^BenchmarkKernel' -benchtime 1x
