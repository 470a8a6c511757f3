apiVersion: apps/v1
kind: Deployment
metadata:
  name: turnout-timetable
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: turnout, app.kubernetes.io/component: timetable}
  template:
    metadata:
      labels: {app.kubernetes.io/name: turnout, app.kubernetes.io/component: timetable}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      terminationGracePeriodSeconds: 15
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: timetable
          image: turnout:1.0.0
          args: [serve, timetable]
          envFrom:
            - configMapRef: {name: turnout}
            - secretRef: {name: turnout-kafka, optional: true}
          env:
            - {name: TURNOUT_PORT, value: "9100"}
            - {name: TURNOUT_SOLVER_MEMORY_MB, value: "2672"}
          ports: [{name: http, containerPort: 9100}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          resources:
            requests: {cpu: 2, memory: 512Mi}
            limits: {cpu: 2, memory: 3Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: kafka, mountPath: /etc/turnout/kafka, readOnly: true}
            - {name: cache, mountPath: /var/cache/turnout}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: kafka, secret: {secretName: turnout-kafka-files, optional: true}}
        - {name: cache, emptyDir: {}}
