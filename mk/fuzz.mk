# CI runs only the fuzz targets' seeds. docs/testing.md lists them.

FUZZTIME ?= 3m

.PHONY: fuzz

fuzz: ## Run each fuzz target in PKGS for FUZZTIME (default 3m)
	scripts/fuzz.sh $(TAGS) $(FUZZTIME) $(PKGS)
