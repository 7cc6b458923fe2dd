# The files that spyglass split wrote, at the volume's root.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: spyglass-shards
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 10Gi
---
# The checkpoints, and model.json.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: spyglass-state
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 1Gi
