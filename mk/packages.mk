# Cross builds, packages and their tests. docs/how-to/build-packages.md is their page.

ARCH       ?= mips_24kc mipsel_24kc arm_cortex-a7_neon-vfpv4 aarch64_cortex-a53 x86_64
# One big-endian and one little-endian machine of 32 bits.
CROSS_ARCH ?= mips_24kc arm_cortex-a7_neon-vfpv4

NFPM_VERSION := v2.48.0
NFPM         := .tools/nfpm-$(NFPM_VERSION)

.PHONY: packages test-packages test-cross FORCE

packages: $(ARCH:%=bin/%/earshot) $(NFPM) ## Write the packages for ARCH (default all) into dist
	for arch in $(ARCH); do packaging/pack.sh $(NFPM) '$(VERSION)' $$arch bin/$$arch/earshot dist || exit; done
	cd dist && sha256sum earshot_$(VERSION)_* >SHA256SUMS

# Go knows best whether it is out of date. The daemon speaks no HTTP/2, and flash is scarce.
bin/%/earshot: FORCE
	packaging/cross.sh $* $(GO) build -tags $(TAGS),nethttpomithttp2 -buildvcs=false \
		-ldflags '-s -w $(STAMP) -linkmode external -extldflags "-static -s"' -o $@ ./cmd/earshot

$(NFPM):
	scripts/go-tool.sh github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION) $@

test-packages: packages ## Open the packages for ARCH, and run what is in them
	scripts/need.sh qemu-mips-static:qemu-user-static xz:xz-utils curl ip:iproute2
	PACKAGES_ARCH='$(ARCH)' PACKAGES_VERSION='$(VERSION)' PACKAGES_NFPM='$(CURDIR)/$(NFPM)' \
		$(GO) test -tags $(TAGS) -count 1 -v ./packaging

test-cross: ## Run the packages and the unit tests of PKGS for CROSS_ARCH under QEMU
	$(MAKE) test-packages ARCH='$(CROSS_ARCH)'
	for arch in $(CROSS_ARCH); do packaging/cross.sh $$arch scripts/test-cross.sh $(TAGS) $(PKGS) || exit; done
