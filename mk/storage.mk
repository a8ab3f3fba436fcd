# The data folder's long tests and measurements. docs/performance.md has their figures.

KILLS ?= 200

STORAGE_TEST = LAB_EARSHOT='$(CURDIR)/bin/earshot' $(GO) test ./internal/test/e2e -count 1 -timeout 60m

.PHONY: test-kills bench-storage folder-fixture

test-kills: build ## Kill a daemon at random moments, KILLS times (default 200)
	$(STORAGE_TEST) -tags $(TAGS) -v -run '^TestKillsLoseNothing$$' -kills $(KILLS)

bench-storage: build ## Measure start-up and memory with 100,000 files, and writes to flash
	$(STORAGE_TEST) -tags $(TAGS) -run '^$$' -bench '^Benchmark(Start|Flash)$$' -benchtime 1x

folder-fixture: build ## Record a new format's data folder for later releases to read, as FORMAT=N
	$(STORAGE_TEST) -tags $(TAGS),fixture -run '^TestWriteFixture$$' -fixture 'testdata/folder-v$(or $(FORMAT),$(error give FORMAT)).zip'
