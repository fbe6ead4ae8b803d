# The settings of rfidctl-gate.service. `rfidctl --config /etc/rfidctl/gate.yaml` works on the gate's key store.
version: 1
keystore: /var/lib/rfidctl/gate.keystore
identity: /var/lib/rfidctl/gate.key

# Without this the gate serves every reader.
# reader: ACR1252
