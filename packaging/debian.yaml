# nfpm's description of the .deb. pack.sh runs it in a folder with these files.
name: earshot
version: ${VERSION}
arch: ${ARCH}
section: net
maintainer: The Earshot project
description: Turns the routers of a community mesh into one cache
license: Apache-2.0
depends: [passwd]
recommends: [ca-certificates]

contents:
  - { src: earshot, dst: /usr/bin/earshot }
  - { src: earshot.service, dst: /usr/lib/systemd/system/earshot.service }
  - { src: earshot.toml, dst: /etc/earshot/earshot.toml, type: config }
  - { src: LICENSE, dst: /usr/share/doc/earshot/copyright }

scripts:
  postinstall: postinst
  preremove: prerm
  postremove: postrm
