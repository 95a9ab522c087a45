# docker compose up --build --scale worker=2
# Put MIXSIEVE_* settings, such as MIXSIEVE_API_KEYS, in a file `.env` beside this one.
name: mixsieve

x-mixsieve: &mixsieve
  build: .
  init: true
  restart: unless-stopped
  env_file:
    - path: .env
      required: false
  depends_on:
    redis:
      condition: service_healthy

x-store: &store
  MIXSIEVE_REDIS_URL: redis://redis:6379/0

services:
  api:
    <<: *mixsieve
    command: [api, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *store
      # Safe only because the port below is published on loopback. To open it to the network,
      # set MIXSIEVE_API_KEYS and remove this line.
      MIXSIEVE_ALLOW_UNAUTHENTICATED: "true"
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8000/health/ready")
      interval: 10s
      timeout: 5s
      start_period: 20s

  worker:
    <<: *mixsieve
    command: [worker]
    environment: *store
    healthcheck:
      test: [CMD, mixsieve, worker, --check]
      interval: 30s
      timeout: 15s
      start_period: 20s

  redis:
    image: redis:7.4-alpine
    command:
      - redis-server
      - --save
      - ""
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory
      - ${MIXSIEVE_STORE_MEMORY_BYTES:-4gb}
      - --maxmemory-policy
      - noeviction
    restart: unless-stopped
    volumes:
      - store:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      timeout: 3s
      start_period: 60s

volumes:
  store:
