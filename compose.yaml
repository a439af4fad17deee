# Settings come from `.env`, and a proxy of your own serves HTTPS: see docs/deployment.md.
name: planusage

x-site: &site
  build: .
  restart: unless-stopped
  env_file: .env
  environment:
    DATABASE_URL: postgres://planusage@postgres/planusage
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set it in .env}
    REDIS_URL: redis://redis/0
    SECRET_KEY: ${SECRET_KEY:?Set it in .env}
    SITE_URL: ${SITE_URL:?Set it in .env}
  # Event files are kept here, unless STORAGE_URL names a bucket.
  volumes: [data:/data]
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_started}

services:
  migrate:
    <<: *site
    command: [migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *site
    command: [web, --bind, "0.0.0.0:8000"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      start_period: 30s

  worker:
    <<: *site
    command: [worker]
    deploy: {replicas: 2}

  scheduler:
    <<: *site
    command: [scheduler]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: planusage
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in .env}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, planusage]
      interval: 2s
      retries: 30

  # It only wakes workers, so it keeps nothing.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]

volumes:
  data:
  database:
