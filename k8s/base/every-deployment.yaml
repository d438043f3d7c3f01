apiVersion: apps/v1
kind: Deployment
metadata:
  name: every-deployment
  labels: {app.kubernetes.io/name: volstream}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: volstream}
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: volstream}
    spec:
      # A Service named volstream-x would otherwise set VOLSTREAM_X_* variables, which flags read.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: volstream
          image: volstream:dev
          envFrom:
            - configMapRef: {name: volstream-flags}
          env:
            - name: VOLSTREAM_NATS_PASSWORD
              valueFrom: {secretKeyRef: {name: volstream, key: nats-volstream-password}}
            - name: VOLSTREAM_HTTP_TOKEN
              valueFrom: {secretKeyRef: {name: volstream, key: http-token}}
          ports:
            - {name: http, containerPort: 8080}
          # /healthz answers from the start, while NATS is awaited and state is restored.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          # One stuck market must neither take every gateway out of service nor block a rollout.
          readinessProbe:
            httpGet: {path: "/readyz?markets=ignore", port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/volstream, readOnly: true}
      volumes:
        - name: settings
          configMap: {name: volstream-settings}
