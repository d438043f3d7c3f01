# Lends k8s/base the NATS accounts, since Kustomize reads no plain file outside its own folder.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: nats-accounts
    files: [nats/accounts.conf, nats/control.conf]
