apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: nats
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: nats}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: volstream-smiles
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/component: smiles}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: volstream-lmm
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/component: lmm}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: volstream-instruments
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/component: instruments}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: volstream-density
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/component: density}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: volstream-monitor
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/component: monitor}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: volstream-recorder
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/component: recorder}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: volstream-notifier
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/component: notifier}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: volstream-gateway
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/component: gateway}
