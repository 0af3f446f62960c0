# The web server does not start until `init` has been run once. See docs/operating.md.
name: likevekt

x-likevekt: &likevekt
  build: {context: .., dockerfile: deploy/Dockerfile}
  env_file: likevekt.env
  environment:
    DATABASE_URL: postgres://likevekt:${POSTGRES_PASSWORD:?set it in likevekt.env}@postgres/likevekt
    REDIS_URL: redis://redis:6379/0
  volumes: [data:/var/lib/likevekt]
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_started}
  init: true
  restart: unless-stopped

services:
  web:
    <<: *likevekt
    ports: ["127.0.0.1:8000:8000"]  # for the reverse proxy that ends TLS
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 30s
      start_period: 60s
  worker:
    <<: *likevekt
    command: [worker]
    stop_grace_period: 15m  # lets an auction finish
  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: likevekt
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=likevekt]
      interval: 5s
    restart: unless-stopped
  redis:
    image: redis:7
    command: [redis-server, --save, "", --appendonly, "no"]  # it holds nothing that matters
    restart: unless-stopped

volumes:
  data:
  database:
