# A Ray head, two workers, the service and Prometheus. See docs/how-to/deploy.md.
name: streamentropy

x-ray-token: &ray-token
  RAY_AUTH_MODE: token
  RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set it in deploy/.env}

x-ray-node: &ray-node
  image: streamentropy:0.1.0
  pull_policy: never
  environment: *ray-token
  shm_size: 512m
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  ulimits:
    nofile: 65536

services:
  head:
    <<: *ray-node
    # Coordinators and shards go only to nodes that offer CPUs.
    command: >-
      ray start --head --block --port=6379 --num-cpus=0 --include-dashboard=false
      --object-store-memory=268435456
    mem_limit: 2g
    healthcheck:
      test: [CMD, ray, health-check, "--address=head:6379"]
      interval: 15s
      timeout: 10s
      start_period: 60s

  worker:
    <<: *ray-node
    command: ray start --block --address=head:6379 --num-cpus=2 --object-store-memory=268435456
    mem_limit: 4g
    deploy:
      replicas: 2
    depends_on:
      head: {condition: service_healthy}

  service:
    <<: *ray-node
    # A program joins Ray through a node on its own machine.
    command:
      - sh
      - -c
      - >-
        ray start --address=head:6379 --num-cpus=0 --object-store-memory=268435456 &&
        exec streamentropy serve --host 0.0.0.0 --data-dir /data --ray-address head:6379
        --max-memory 3G
    environment:
      <<: *ray-token
      STREAMENTROPY_TOKEN: ${STREAMENTROPY_TOKEN:?set it in deploy/.env}
    ports: ["127.0.0.1:8765:8765"]
    volumes: ["store:/data"]
    mem_limit: 3g
    stop_grace_period: 40s
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen('http://127.0.0.1:8765/readyz')
      interval: 15s
      timeout: 10s
      start_period: 60s
    depends_on:
      head: {condition: service_healthy}
      worker: {condition: service_started}

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - metrics:/prometheus
    secrets: [streamentropy_token]

secrets:
  streamentropy_token:
    environment: STREAMENTROPY_TOKEN

volumes:
  store:
  metrics:
