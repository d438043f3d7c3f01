# volstream on one machine, with a simulated feed: docker compose -f deploy/compose.yaml up --build
# The default passwords are public, so every port is published on loopback only. Set your own in
# deploy/.env before the first start.
name: volstream

x-volstream: &volstream
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local

x-influx: &influx
  VOLSTREAM_INFLUX_URL: http://influxdb:8086
  VOLSTREAM_INFLUX_BUCKET: &bucket volstream
  VOLSTREAM_INFLUX_TOKEN: &influx-token ${INFLUX_TOKEN:-local-influx-token}

services:
  volstream:
    <<: *volstream
    command: [serve, --allow-unauthenticated]
    environment:
      <<: *influx
      VOLSTREAM_INFLUX_ORG: &org volstream
      VOLSTREAM_CONFIG: /etc/volstream/volstream.yaml
      VOLSTREAM_HTTP_TOKEN: ${HTTP_TOKEN:-}
      VOLSTREAM_NATS: nats://nats:4222
      VOLSTREAM_NATS_USER: volstream
      VOLSTREAM_NATS_PASSWORD: &volstream-password ${NATS_VOLSTREAM_PASSWORD:-local-volstream}
    # The folder, as a mounted file would not follow an editor that replaces it.
    volumes: ["./config:/etc/volstream:ro"]
    ports: ["127.0.0.1:8080:8080"]
    stop_grace_period: 15s
    depends_on:
      nats: {condition: service_healthy}
      influxdb: {condition: service_started}

  feed:
    <<: *volstream
    command: [simulate]
    environment:
      VOLSTREAM_NATS: nats://nats:4222
      VOLSTREAM_NATS_USER: feed
      VOLSTREAM_NATS_PASSWORD: &feed-password ${NATS_FEED_PASSWORD:-local-feed}
    # It serves no HTTP, and exits when its ticks are not stored.
    healthcheck: {disable: true}
    depends_on:
      volstream: {condition: service_healthy}

  nats:
    image: nats:2.15.3-alpine
    command: [--config, /etc/nats/nats.conf]
    environment:
      NATS_VOLSTREAM_PASSWORD: *volstream-password
      NATS_FEED_PASSWORD: *feed-password
      NATS_DESK_PASSWORD: ${NATS_DESK_PASSWORD:-local-desk}
      # Nobody can send commands until this is set: see nats/control.conf.
      NATS_CONTROL_PASSWORD: ${NATS_CONTROL_PASSWORD:-$$2a$$11$$locked}
    volumes:
      - ./nats.conf:/etc/nats/nats.conf:ro
      - ./nats/accounts.conf:/etc/nats/accounts.conf:ro
      - ./nats/control.conf:/etc/nats/control.conf:ro
      - nats:/data
    ports: ["127.0.0.1:4222:4222"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
      <<: &health-timing {interval: 5s, timeout: 5s, start_period: 60s}
    restart: unless-stopped
    logging: *logging

  # Grafana and volstream read with InfluxQL. Since 2.4 a bucket is also a database of the same name.
  influxdb:
    image: influxdb:2.7.12-alpine
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_PASSWORD:-local-influx}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: *influx-token
      DOCKER_INFLUXDB_INIT_ORG: *org
      DOCKER_INFLUXDB_INIT_BUCKET: *bucket
      DOCKER_INFLUXDB_INIT_RETENTION: ${INFLUX_RETENTION:-90d}
      INFLUXD_REPORTING_DISABLED: "true"
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
    ports: ["127.0.0.1:8086:8086"]
    healthcheck:
      test: [CMD, influx, ping, --host, "http://127.0.0.1:8086"]
      <<: *health-timing
    restart: unless-stopped
    logging: *logging

  grafana:
    image: grafana/grafana:12.3.3
    environment:
      <<: *influx
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:-local-grafana}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /var/lib/grafana/dashboards/market.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/dashboards:/var/lib/grafana/dashboards:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
    ports: ["127.0.0.1:3000:3000"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      <<: *health-timing
    depends_on:
      influxdb: {condition: service_healthy}
    restart: unless-stopped
    logging: *logging

volumes:
  nats:
  influxdb:
  influxdb-config:
  grafana:
