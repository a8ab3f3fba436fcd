# The vault's measurements. docs/performance.md has their figures.

.PHONY: bench-vault

bench-vault: build ## Measure the daemons' memory while 64 MiB go into the vault and out
	LAB_EARSHOT='$(CURDIR)/bin/earshot' $(GO) test -trimpath -tags $(TAGS) ./internal/test/e2e -run '^$$' -bench '^BenchmarkVault$$' -benchtime 1x -timeout 30m
