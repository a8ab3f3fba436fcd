# What holds the tree to the release. These targets need the repository's history.

RELEASE     := 35e6f85
RELEASE_DIR := .tools/release-$(RELEASE)

.PHONY: test-upgrade compat-lists

test-upgrade: $(RELEASE_DIR)/earshot ## Run routers of the release beside new ones, and upgrade them on their folders
	scripts/need.sh ip:iproute2
	$(GO) test -tags $(TAGS) ./internal/test/upgrade -count 1 -timeout 20m -release '$(CURDIR)/$<'

compat-lists: | $(RELEASE_DIR) ## Write again the lists of what the release promised, which `make test` checks
	$(GO) test -tags $(TAGS) ./internal/test/compat -count 1 -run '^TestTheReleasesPromisesAreKept$$' -record '$(CURDIR)/$(RELEASE_DIR)'

$(RELEASE_DIR)/earshot: | $(RELEASE_DIR)
	scripts/need.sh gcc
	$(GO) build -C $(RELEASE_DIR) -tags $(TAGS) -buildvcs=false -o earshot ./cmd/earshot

$(RELEASE_DIR):
	scripts/release.sh $(RELEASE) $@
