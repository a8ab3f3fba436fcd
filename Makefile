# `make help` lists the targets. More come from mk/*.mk, where a target with a
# trailing "## text" is listed too.

VERSION ?= 0.1.0
PREFIX  ?= /usr/local
PKGS    ?= ./...
GO      ?= go
ROUNDS  ?= 10

MODULE  := github.com/earshot-mesh/earshot
TAGS    := sqlite_omit_load_extension,netgo,osusergo
STAMP   := -X $(MODULE)/internal/base/version.Version=$(VERSION)

GOLANGCI_VERSION := v2.15.0
GOLANGCI         := .tools/golangci-lint-$(GOLANGCI_VERSION)

export GO
# With and without -trimpath, Go would compile everything twice, SQLite too.
export GOFLAGS := $(shell $(GO) env GOFLAGS) -trimpath

.DEFAULT_GOAL := build
.PHONY: build install demo test test-unit test-e2e test-steady lint clean help

build: ## Build bin/earshot and bin/earshot-lab
	$(GO) build -tags $(TAGS) -ldflags '-s -w $(STAMP)' -o bin/ ./cmd/earshot ./cmd/earshot-lab

install: build ## Install both into PREFIX/bin (default /usr/local)
	install -d '$(DESTDIR)$(PREFIX)/bin'
	install -m 0755 bin/earshot bin/earshot-lab '$(DESTDIR)$(PREFIX)/bin'

demo: build ## Send a file, or FILES, across an emulated mesh
	bin/earshot-lab demo $(FILES)

test: ## Run the tests of PKGS (default all), end-to-end tests last
	scripts/test.sh all $(TAGS) $(PKGS)

test-unit: ## Run only the unit tests
	scripts/test.sh unit $(TAGS) $(PKGS)

test-e2e: ## Run only the end-to-end tests
	scripts/test.sh e2e $(TAGS) $(PKGS)

test-steady: ## Run the tests of PKGS ROUNDS times (default 10) on a loaded machine, and list what failed
	scripts/test-steady.sh $(ROUNDS) bin/steady $(TAGS) $(PKGS)

lint: $(GOLANGCI) ## Check the Go code in PKGS (default all), and all shell and JavaScript
	scripts/lint.sh $(GOLANGCI) $(TAGS) $(PKGS)

$(GOLANGCI):
	scripts/go-tool.sh github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION) $@

clean: ## Remove what the build wrote
	rm -rf bin dist

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z][a-z0-9-]*:.*## / { printf "  %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

include $(wildcard mk/*.mk)
