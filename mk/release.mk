# What holds the tree to the release. These targets need the repository's history.

RELEASE     := 35e6f85
RELEASE_DIR := .tools/release-$(RELEASE)

.PHONY: compat-lists

compat-lists: | $(RELEASE_DIR) ## Write again the lists of what the release promised, which `make test` checks
	$(GO) test -tags $(TAGS) ./internal/test/compat -count 1 -run '^TestTheReleasesPromisesAreKept$$' -record '$(CURDIR)/$(RELEASE_DIR)'

$(RELEASE_DIR):
	scripts/release.sh $(RELEASE) $@
