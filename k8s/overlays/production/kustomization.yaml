# Two replicas of each service, and three NATS servers on three nodes, each with every stream.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: volstream

resources:
  - ../../base
  - disruption-budgets.yaml

# No image is published: push your own, and name it here.
images:
  - {name: volstream, newName: registry.example.com/volstream, newTag: dev}

patches:
  - path: every-deployment.yaml
    target: {kind: Deployment}
  - path: nats.yaml

configMapGenerator:
  - name: volstream-flags
    behavior: merge
    literals:
      - VOLSTREAM_STREAM_REPLICAS=3
      - VOLSTREAM_TICK_STORAGE=8GiB
      - VOLSTREAM_EVENT_STORAGE=24GiB
      - VOLSTREAM_ALERT_STORAGE=512MiB
  - name: nats
    behavior: replace
    files: [nats.conf]
