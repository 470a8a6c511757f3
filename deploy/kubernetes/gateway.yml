apiVersion: apps/v1
kind: Deployment
metadata:
  name: turnout-gateway
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: turnout, app.kubernetes.io/component: gateway}
  template:
    metadata:
      labels: {app.kubernetes.io/name: turnout, app.kubernetes.io/component: gateway}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      terminationGracePeriodSeconds: 15
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: gateway
          image: turnout:1.0.0
          args: [serve, gateway, --railway, /railway]
          envFrom:
            - configMapRef: {name: turnout}
            - secretRef: {name: turnout-kafka, optional: true}
            - secretRef: {name: turnout-tokens}
          env:
            - {name: TURNOUT_PORT, value: "8080"}
          ports: [{name: http, containerPort: 8080}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {cpu: 2, memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: kafka, mountPath: /etc/turnout/kafka, readOnly: true}
            - {name: railway, mountPath: /railway, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: kafka, secret: {secretName: turnout-kafka-files, optional: true}}
        - {name: railway, persistentVolumeClaim: {claimName: turnout-railway, readOnly: true}}
---
apiVersion: v1
kind: Service
metadata:
  name: turnout-gateway
spec:
  selector: {app.kubernetes.io/name: turnout, app.kubernetes.io/component: gateway}
  ports: [{name: http, port: 80, targetPort: http}]
