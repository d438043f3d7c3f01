# What sets each service apart. every-deployment.yaml adds what they share.
# Only lmm, which uses every core it may, has a CPU limit: throttling would delay the others.
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: volstream-smiles
spec:
  selector:
    matchLabels: {app.kubernetes.io/component: smiles}
  template:
    metadata:
      labels: {app.kubernetes.io/component: smiles}
    spec:
      containers:
        - name: volstream
          args: [serve, smiles]
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 1Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: volstream-lmm
spec:
  selector:
    matchLabels: {app.kubernetes.io/component: lmm}
  template:
    metadata:
      labels: {app.kubernetes.io/component: lmm}
    spec:
      containers:
        - name: volstream
          args: [serve, lmm]
          resources:
            requests: {cpu: "1", memory: 256Mi}
            limits: {cpu: "4", memory: 1Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: volstream-instruments
spec:
  selector:
    matchLabels: {app.kubernetes.io/component: instruments}
  template:
    metadata:
      labels: {app.kubernetes.io/component: instruments}
    spec:
      containers:
        - name: volstream
          args: [serve, instruments]
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 512Mi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: volstream-density
spec:
  selector:
    matchLabels: {app.kubernetes.io/component: density}
  template:
    metadata:
      labels: {app.kubernetes.io/component: density}
    spec:
      containers:
        - name: volstream
          args: [serve, density]
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 512Mi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: volstream-monitor
spec:
  selector:
    matchLabels: {app.kubernetes.io/component: monitor}
  template:
    metadata:
      labels: {app.kubernetes.io/component: monitor}
    spec:
      containers:
        - name: volstream
          args: [serve, monitor]
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 1Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: volstream-recorder
spec:
  selector:
    matchLabels: {app.kubernetes.io/component: recorder}
  template:
    metadata:
      labels: {app.kubernetes.io/component: recorder}
    spec:
      containers:
        - name: volstream
          args: [serve, recorder]
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 512Mi}
          env:
            - name: VOLSTREAM_INFLUX_URL
              valueFrom: {configMapKeyRef: {name: volstream-influx, key: VOLSTREAM_INFLUX_URL}}
            - name: VOLSTREAM_INFLUX_ORG
              valueFrom: {configMapKeyRef: {name: volstream-influx, key: VOLSTREAM_INFLUX_ORG}}
            - name: VOLSTREAM_INFLUX_BUCKET
              valueFrom: {configMapKeyRef: {name: volstream-influx, key: VOLSTREAM_INFLUX_BUCKET}}
            - name: VOLSTREAM_INFLUX_TOKEN
              valueFrom: {secretKeyRef: {name: volstream, key: influx-token, optional: true}}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: volstream-notifier
spec:
  selector:
    matchLabels: {app.kubernetes.io/component: notifier}
  template:
    metadata:
      labels: {app.kubernetes.io/component: notifier}
    spec:
      containers:
        - name: volstream
          args: [serve, notifier]
          resources:
            requests: {cpu: 20m, memory: 64Mi}
            limits: {memory: 256Mi}
          env:
            - name: VOLSTREAM_WEBHOOK_URL
              valueFrom: {secretKeyRef: {name: volstream, key: webhook-url, optional: true}}
            - name: VOLSTREAM_WEBHOOK_TOKEN
              valueFrom: {secretKeyRef: {name: volstream, key: webhook-token, optional: true}}
            - name: VOLSTREAM_WEBHOOK_FORMAT
              valueFrom: {secretKeyRef: {name: volstream, key: webhook-format, optional: true}}
            - name: VOLSTREAM_ALERTMANAGER_URL
              valueFrom: {secretKeyRef: {name: volstream, key: alertmanager-url, optional: true}}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: volstream-gateway
spec:
  selector:
    matchLabels: {app.kubernetes.io/component: gateway}
  template:
    metadata:
      labels: {app.kubernetes.io/component: gateway}
    spec:
      containers:
        - name: volstream
          args: [serve, gateway]
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 1Gi}
          env:
            - name: VOLSTREAM_INFLUX_URL
              valueFrom: {configMapKeyRef: {name: volstream-influx, key: VOLSTREAM_INFLUX_URL}}
            - name: VOLSTREAM_INFLUX_ORG
              valueFrom: {configMapKeyRef: {name: volstream-influx, key: VOLSTREAM_INFLUX_ORG}}
            - name: VOLSTREAM_INFLUX_BUCKET
              valueFrom: {configMapKeyRef: {name: volstream-influx, key: VOLSTREAM_INFLUX_BUCKET}}
            - name: VOLSTREAM_INFLUX_TOKEN
              valueFrom: {secretKeyRef: {name: volstream, key: influx-token, optional: true}}
          lifecycle:
            # Requests keep coming until every node has heard that the pod is going.
            preStop: {sleep: {seconds: 5}}
