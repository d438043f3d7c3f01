apiVersion: apps/v1
kind: Deployment
metadata:
  name: every-deployment
spec:
  replicas: 2
  template:
    spec:
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: volstream}
          # Each revision of each service is spread by itself.
          matchLabelKeys: [pod-template-hash]
