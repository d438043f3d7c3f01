apiVersion: 1
providers:
  - name: volstream
    folder: volstream
    type: file
    options:
      # Mount deploy/grafana/dashboards here.
      path: /var/lib/grafana/dashboards
