apiVersion: v1
kind: Namespace
metadata:
  name: volstream
  labels:
    pod-security.kubernetes.io/enforce: restricted
