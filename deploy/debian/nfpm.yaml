# deploy/dist.sh sets the variables, and stages the files under ROOT.
name: modbus-collector
version: ${VERSION}
version_schema: none
arch: ${ARCH}
section: net
priority: optional
maintainer: The Modbus Collector authors
license: MIT
description: |-
  Reads boiler-room equipment over Modbus
  Polls Siemens LMV burner controls, the ZIEHL TR440 and the Netavent NVAV-M2,
  and feeds InfluxDB, MQTT and a live page.
depends: [systemd]
recommends: [ca-certificates]
contents:
  - {src: "${ROOT}/usr", dst: /usr, type: tree, expand: true}
  - {src: "${ROOT}/etc/modbus-collector/collector.yaml", dst: /etc/modbus-collector/collector.yaml, type: config|noreplace, expand: true}
  - {src: deploy/systemd/secrets.env, dst: /etc/modbus-collector/secrets.env, type: config|noreplace, file_info: {mode: 0600}}
  - {src: ../../var/lib/modbus-collector, dst: /etc/modbus-collector/data, type: symlink}
scripts:
  postinstall: deploy/debian/postinst
  preremove: deploy/debian/prerm
  postremove: deploy/debian/postrm
