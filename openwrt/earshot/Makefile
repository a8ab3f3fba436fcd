# Builds Earshot from this checkout with OpenWrt's SDK, whose Go must be 1.26 or
# later. In feeds.conf:
#
#	src-link earshot /path/to/checkout/openwrt

include $(TOPDIR)/rules.mk

CHECKOUT:=$(realpath $(CURDIR)/../..)

PKG_NAME:=earshot
PKG_VERSION:=$(shell sed -n 's/^VERSION *?= *//p' $(CHECKOUT)/Makefile)
PKG_RELEASE:=1
PKG_LICENSE:=Apache-2.0
PKG_LICENSE_FILES:=LICENSE

PKG_BUILD_DEPENDS:=golang/host
PKG_BUILD_PARALLEL:=1
PKG_BUILD_FLAGS:=no-mips16

GO_PKG:=github.com/earshot-mesh/earshot
GO_PKG_BUILD_PKG:=$(GO_PKG)/cmd/earshot
GO_PKG_TAGS:=sqlite_omit_load_extension,netgo,osusergo,nethttpomithttp2
GO_PKG_LDFLAGS_X:=$(GO_PKG)/internal/base/version.Version=$(PKG_VERSION)
# The binary embeds files that are not Go.
GO_PKG_INSTALL_ALL:=1

include $(INCLUDE_DIR)/package.mk
include $(TOPDIR)/feeds/packages/lang/golang/golang-package.mk

define Package/earshot
  SECTION:=net
  CATEGORY:=Network
  TITLE:=One cache for a community mesh
  DEPENDS:=$(GO_ARCH_DEPENDS)
endef

define Package/earshot/description
  Earshot turns the routers of a community mesh into one cache.
endef

define Package/earshot/conffiles
/etc/config/earshot
endef

define Build/Prepare
	$(TAR) -C $(CHECKOUT) -cf - --anchored $(addprefix --exclude=./,.git .tools bin dist node_modules) . | \
		$(TAR) -C $(PKG_BUILD_DIR) -xf -
endef

define Package/earshot/install
	$(call GoPackage/Package/Install/Bin,$(1))
	$(CP) $(CHECKOUT)/openwrt/root/. $(1)/
	chmod 0600 $(1)/etc/config/earshot
endef

# The SDK writes the other scripts itself.
define Package/earshot/postrm
$(file <$(CHECKOUT)/openwrt/scripts/postrm)
endef

$(eval $(call BuildPackage,earshot))
