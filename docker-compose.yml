# Settings come from the environment, or from a file .env beside this one:
#   POSTGRES_PASSWORD   required; in .env, put it in single quotes
#   PALMGREN_ADMIN_KEY  optional; without it, the first start prints a key in the log of `api`
#   PALMGREN_PUBLISH    optional; the host's address and port, by default 127.0.0.1:8000
#   PALMGREN_WEBHOOK_HOSTS, PALMGREN_SMTP_URL, PALMGREN_MAIL_FROM, PALMGREN_PUBLIC_URL
#                       optional; for alerts, as docs/alerts.md says

x-settings: &settings
  PALMGREN_DATABASE_URL: postgresql://palmgren@postgres:5432/palmgren
  # Kept out of the URL, where characters such as @ and % would need escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for example in .env}
  PALMGREN_WEBHOOK_HOSTS: ${PALMGREN_WEBHOOK_HOSTS:-}
  PALMGREN_SMTP_URL: ${PALMGREN_SMTP_URL:-}
  PALMGREN_MAIL_FROM: ${PALMGREN_MAIL_FROM:-}
  PALMGREN_PUBLIC_URL: ${PALMGREN_PUBLIC_URL:-}

x-palmgren: &palmgren
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 60s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  api:
    <<: *palmgren
    command: [palmgren, serve, --host, 0.0.0.0, --no-worker]
    environment:
      <<: *settings
      PALMGREN_ADMIN_KEY: ${PALMGREN_ADMIN_KEY:-}
    ports:
      - ${PALMGREN_PUBLISH:-127.0.0.1:8000}:8000
    depends_on:
      postgres:
        condition: service_healthy

  worker:
    <<: *palmgren
    command: [palmgren, worker]
    environment: *settings
    # The image's check asks the API, which a worker does not run.
    healthcheck:
      disable: true
    depends_on:
      api:
        condition: service_healthy

  postgres:
    image: postgres:18
    command: [postgres, -c, max_connections=200]
    restart: unless-stopped
    stop_grace_period: 60s
    shm_size: 256mb
    environment:
      POSTGRES_USER: palmgren
      POSTGRES_DB: palmgren
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for example in .env}
    volumes:
      # From version 18, the image keeps its data below this folder, not in .../data.
      - database:/var/lib/postgresql
    healthcheck:
      # Over TCP, because the temporary server of the first start answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=palmgren]
      interval: 5s
      timeout: 5s
      start_period: 60s

volumes:
  database:
