# The whole system on one machine; see docs/deployment.md.
#   RAILWAY=./my-railway TURNOUT_DECIDE_TOKEN=... GRAFANA_PASSWORD=... docker compose up --build
name: turnout

x-environment: &environment
  TURNOUT_BROKER: kafka:19092
  TURNOUT_HOST: 0.0.0.0
  TURNOUT_PORT: "9100"
  TURNOUT_ENGINE: ${TURNOUT_ENGINE:-auto}

x-service: &service
  image: turnout:1.0.0
  pull_policy: never  # The detector's entry builds it. Several builds of one tag can collide.
  environment: *environment
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  stop_grace_period: 15s
  depends_on:
    kafka: {condition: service_healthy}
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - "import os, urllib.request as r; r.urlopen('http://127.0.0.1:%s/readyz' % os.environ['TURNOUT_PORT'])"
    interval: 10s
    timeout: 5s
    start_period: 5m  # A solver compiles its kernels at its first start.

x-solver: &solver
  <<: *service
  volumes: ["kernels:/var/cache/turnout"]

x-railway: &railway
  type: bind
  source: ${RAILWAY:?set RAILWAY to the railway folder}
  target: /railway
  read_only: true

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    # The image drops its own configuration once any setting is given, so this is all of it.
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_SHARE_COORDINATOR_STATE_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_SHARE_COORDINATOR_STATE_TOPIC_MIN_ISR: "1"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 15s
      timeout: 15s
      start_period: 1m

  detector:
    <<: *service
    build: {context: ., dockerfile: deploy/Dockerfile}
    command: [serve, detector, --railway, /railway]
    volumes: [*railway]

  redirection:
    <<: *solver
    command: [serve, redirection]

  rerouting:
    <<: *solver
    command: [serve, rerouting]

  timetable:
    <<: *solver
    command: [serve, timetable]

  locomotive:
    <<: *solver
    command: [serve, locomotive]

  gateway:
    <<: *service
    command: [serve, gateway, --railway, /railway]
    volumes: [*railway]
    ports: ["127.0.0.1:8080:8080"]
    environment:
      <<: *environment
      TURNOUT_PORT: "8080"
      TURNOUT_DECIDE_TOKEN: ${TURNOUT_DECIDE_TOKEN:?set TURNOUT_DECIDE_TOKEN to 16 or more random characters}
      TURNOUT_READ_TOKEN: ${TURNOUT_READ_TOKEN:-}
      TURNOUT_PUBLISH_TOKEN: ${TURNOUT_PUBLISH_TOKEN:-}

  # A live feed; see docs/bridge.md. It starts with `--profile bridge`.
  bridge:
    <<: *service
    profiles: [bridge]
    command: [bridge, --railway, /railway]
    volumes: [*railway, "bridge:/var/cache/turnout"]
    environment:
      <<: *environment
      TURNOUT_BRIDGE_URL: ${TURNOUT_BRIDGE_URL:-}
      TURNOUT_BRIDGE_MAPPING: ${TURNOUT_BRIDGE_MAPPING:-}
      TURNOUT_BRIDGE_GTFS: ${TURNOUT_BRIDGE_GTFS:-}
      TURNOUT_BRIDGE_SUBSCRIPTION: ${TURNOUT_BRIDGE_SUBSCRIPTION:-}
      TURNOUT_BRIDGE_USERNAME: ${TURNOUT_BRIDGE_USERNAME:-}
      TURNOUT_BRIDGE_PASSWORD: ${TURNOUT_BRIDGE_PASSWORD:-}
      TURNOUT_BRIDGE_HEADER: ${TURNOUT_BRIDGE_HEADER:-}
      TURNOUT_BRIDGE_STATE: /var/cache/turnout/bridge.sqlite
      TURNOUT_BRIDGE_PORT: "9100"

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 10s

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    depends_on:
      prometheus: {condition: service_healthy}
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./deploy/grafana/datasource.yml:/etc/grafana/provisioning/datasources/turnout.yml:ro
      - ./deploy/grafana/provider.yml:/etc/grafana/provisioning/dashboards/turnout.yml:ro
      - ./deploy/grafana/dashboard.json:/etc/grafana/dashboards/turnout.json:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 10s

volumes:
  bridge:
  kafka:
  kernels:
  prometheus:
  grafana:
