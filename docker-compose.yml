# docker compose up --build --scale worker=2
# Put MIXSIEVE_* settings, such as MIXSIEVE_API_KEYS, in a file `.env` beside this one.
name: mixsieve

x-mixsieve: &mixsieve
  build: .
  init: true
  # The grace that jobs get, plus ten seconds in which to requeue the rest.
  stop_grace_period: ${MIXSIEVE_SHUTDOWN_GRACE_SECONDS:-3}s10s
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
    environment:
      SIZE: ${MIXSIEVE_STORE_MEMORY_BYTES:-4GiB}
    # Redis knows neither GiB nor fractions, so the size is first turned into bytes.
    command:
      - sh
      - -c
      - |
        bytes=$$(awk 'BEGIN {
          size = tolower(ENVIRON["SIZE"])
          base = size ~ /i/ ? 1024 : 1000
          steps = match(size, /[kmgt]/) ? index("kmgt", substr(size, RSTART, 1)) : 0
          for (size += 0; steps > 0; steps--) size *= base
          if (size < 1) exit 1
          printf "%.0f", size
        }') || { echo "MIXSIEVE_STORE_MEMORY_BYTES must be a size, such as 8GiB."; exit 1; }
        exec docker-entrypoint.sh redis-server --save "" --appendonly yes --appendfsync always \
          --maxmemory "$$bytes" --maxmemory-policy noeviction
    stop_grace_period: 1m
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
