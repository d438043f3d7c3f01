# One replica of each service, and one NATS server. The Secret comes from ../new-secret.sh.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: volstream

resources:
  - ../../deploy
  - namespace.yaml
  - deployments.yaml
  - services.yaml
  - nats.yaml
  - network-policies.yaml

patches:
  - path: every-deployment.yaml
    target: {kind: Deployment}

configMapGenerator:
  - name: volstream-flags
    literals:
      - VOLSTREAM_CONFIG=/etc/volstream/volstream.yaml
      - VOLSTREAM_HTTP=:8080
      - VOLSTREAM_LOG_FORMAT=json
      - VOLSTREAM_NATS=nats://nats:4222
      - VOLSTREAM_NATS_USER=volstream
  # InfluxDB is not part of these manifests: name yours here.
  - name: volstream-influx
    literals:
      - VOLSTREAM_INFLUX_URL=http://influxdb.influxdb:8086
      - VOLSTREAM_INFLUX_ORG=volstream
      - VOLSTREAM_INFLUX_BUCKET=volstream
  # Its name is fixed, so that a change is reloaded and restarts nothing.
  - name: volstream-settings
    files: [volstream.yaml]
    options: {disableNameSuffixHash: true}
  - name: nats
    files: [nats.conf]
  # The user control is locked out unless the Secret has a nats-control-password.
  - name: nats-defaults
    literals:
      - NATS_CONTROL_PASSWORD=$2a$11$locked
