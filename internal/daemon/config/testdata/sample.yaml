# No value here is the default.
name: Café roof
mesh_interface:
  - mesh0
  - mesh1
monitor_interface: mon0
mesh_key_file: /etc/earshot/mesh.key
listen: "[::1]:8080"
data_dir: /mnt/usb stick/earshot
cache_size: 4 mib
pin_quota: 5GB
period: 1m30s
Forwarding: Unicast
unicast_rate: 144.4
multicast_rate: 6
POLICY: SQRT
exponent: 0.5
manager: "00001234"
log_level: DEBUG
