apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: nats
spec:
  replicas: 3
  template:
    spec:
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app.kubernetes.io/name: nats}
      topologySpreadConstraints:
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: nats}
      containers:
        - name: nats
          env:
            - name: NATS_ROUTE_PASSWORD
              valueFrom: {secretKeyRef: {name: volstream, key: nats-route-password}}
            # NATS expands no variable inside a string, so Kubernetes puts the password in.
            - name: NATS_ROUTES
              value: >-
                ["nats://route:$(NATS_ROUTE_PASSWORD)@nats-0.nats-peers:6222",
                "nats://route:$(NATS_ROUTE_PASSWORD)@nats-1.nats-peers:6222",
                "nats://route:$(NATS_ROUTE_PASSWORD)@nats-2.nats-peers:6222"]
            - {name: GOMEMLIMIT, value: 3200MiB}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 50Gi}
