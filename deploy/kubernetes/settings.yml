# docs/deployment.md lists what must exist beside these manifests.
apiVersion: v1
kind: ConfigMap
metadata:
  name: turnout
data:
  TURNOUT_BROKER: kafka:9092
  TURNOUT_HOST: 0.0.0.0
  TURNOUT_ENGINE: auto
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: turnout-railway
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 1Gi}
