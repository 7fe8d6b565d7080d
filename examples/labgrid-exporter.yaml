## For `labgrid-exporter -n lab labgrid-exporter.yaml`, on any machine that stays on. Each group is
## one rig's Pi, as the runner reaches it by ssh. docs/lab.md says how to make a place of it.
## labgrid reads this file as a template, in which a comment starts with two hashes.
rig-1:
  NetworkService:
    address: rig-1.local
    port: 22
    username: lcdrig
rig-2:
  NetworkService:
    address: rig-2.local
    port: 22
    username: lcdrig
