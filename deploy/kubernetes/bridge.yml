# A live feed; see docs/bridge.md. The Secret turnout-bridge holds TURNOUT_BRIDGE_URL,
# TURNOUT_BRIDGE_MAPPING and the source's credentials. Set replicas to 1 once it exists, and never
# higher: a source keeps one place for the bridge, and its state is one file.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: turnout-bridge
spec:
  replicas: 0
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: turnout, app.kubernetes.io/component: bridge}
  template:
    metadata:
      labels: {app.kubernetes.io/name: turnout, app.kubernetes.io/component: bridge}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      terminationGracePeriodSeconds: 15
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: bridge
          image: turnout:1.0.0
          args: [bridge, --railway, /railway]
          envFrom:
            - configMapRef: {name: turnout}
            - secretRef: {name: turnout-kafka, optional: true}
            - secretRef: {name: turnout-bridge}
          env:
            - {name: TURNOUT_BRIDGE_PORT, value: "9100"}
            - {name: TURNOUT_BRIDGE_STATE, value: /state/bridge.sqlite}
          ports: [{name: http, containerPort: 9100}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {cpu: 1, memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: railway, mountPath: /railway, readOnly: true}
            - {name: state, mountPath: /state}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: railway, persistentVolumeClaim: {claimName: turnout-railway, readOnly: true}}
        - {name: state, persistentVolumeClaim: {claimName: turnout-bridge}}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: turnout-bridge
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 2Gi}
