# The Debian package. .ci/dist sets the variables, and runs nfpm in a folder that holds these files.
name: rfidctl
version: ${VERSION}
arch: ${PACKAGE_ARCH}
section: utils
priority: optional
maintainer: The rfidctl project
homepage: https://github.com/rfidctl/rfidctl
description: |-
  manage privacy-preserving RFID tags
  rfidctl takes, transfers and calls Java Card tags that run the rfidctl
  applet, through any PC/SC reader. Its mock tags need no hardware.
depends: [libc6]
recommends: [pcscd, libpcsclite1]
suggests: [age]
umask: 0o022
contents:
  - src: rfidctl
    dst: /usr/bin/rfidctl
  - src: man/*.1.gz
    dst: /usr/share/man/man1/
  - src: completions/rfidctl.bash
    dst: /usr/share/bash-completion/completions/rfidctl
  - src: completions/_rfidctl
    dst: /usr/share/zsh/vendor-completions/_rfidctl
  - src: completions/rfidctl.fish
    dst: /usr/share/fish/vendor_completions.d/rfidctl.fish
  - src: README.md
    dst: /usr/share/doc/rfidctl/README.md
  - src: NOTICES.txt
    dst: /usr/share/doc/rfidctl/NOTICES.txt
  - src: docs
    dst: /usr/share/doc/rfidctl/docs
    type: tree
  - src: configs
    dst: /usr/share/doc/rfidctl/configs
    type: tree
  - src: packaging/rfidctl-gate.service
    dst: /usr/lib/systemd/system/rfidctl-gate.service
  - src: packaging/sysusers.conf
    dst: /usr/lib/sysusers.d/rfidctl.conf
  - src: packaging/tmpfiles.conf
    dst: /usr/lib/tmpfiles.d/rfidctl.conf
  - src: packaging/polkit.rules
    dst: /usr/share/polkit-1/rules.d/50-rfidctl.rules
  - src: packaging/gate.default
    dst: /etc/default/rfidctl-gate
    type: config|noreplace
  - src: packaging/gate.yaml
    dst: /etc/rfidctl/gate.yaml
    type: config|noreplace
scripts:
  postinstall: packaging/postinst
  preremove: packaging/prerm
