apiVersion: v1
kind: Service
metadata:
  name: volstream-gateway
spec:
  selector: {app.kubernetes.io/name: volstream, app.kubernetes.io/component: gateway}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
# Lists every pod, ready or not, for Prometheus to scrape.
apiVersion: v1
kind: Service
metadata:
  name: volstream
  labels: {app.kubernetes.io/name: volstream}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: volstream}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: v1
kind: Service
metadata:
  name: nats
spec:
  selector: {app.kubernetes.io/name: nats}
  ports:
    - {name: client, port: 4222, targetPort: client}
---
# The servers must find each other before any of them can be ready.
apiVersion: v1
kind: Service
metadata:
  name: nats-peers
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: nats}
  ports:
    - {name: cluster, port: 6222, targetPort: cluster}
