#!/bin/sh
# Prints the Secret that the manifests read, with new random passwords:
#   k8s/new-secret.sh | kubectl create -n volstream -f -
# INFLUX_TOKEN, WEBHOOK_URL, WEBHOOK_TOKEN, WEBHOOK_FORMAT and ALERTMANAGER_URL are taken from the
# environment.
set -eu

# NATS would read a password that starts with a digit as a number.
random() { printf 'p%s' "$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')"; }
entry() { printf '  %s: "%s"\n' "$1" "$(printf %s "$2" | base64 | tr -d '\n')"; }

cat <<END
apiVersion: v1
kind: Secret
metadata:
  name: volstream
data:
END
for key in nats-volstream-password nats-feed-password nats-desk-password nats-control-password \
  nats-route-password http-token; do
  entry "$key" "$(random)"
done
entry influx-token "${INFLUX_TOKEN:-}"
entry webhook-url "${WEBHOOK_URL:-}"
entry webhook-token "${WEBHOOK_TOKEN:-}"
entry webhook-format "${WEBHOOK_FORMAT:-}"
entry alertmanager-url "${ALERTMANAGER_URL:-}"
