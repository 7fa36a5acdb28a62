# First: echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env
services:
  dstcast:
    build: .
    restart: unless-stopped
    depends_on:
      postgres:
        condition: service_healthy
    environment:
      DSTCAST_DATABASE: postgresql://dstcast@postgres/dstcast
      DSTCAST_CONFIG: /etc/dstcast/dstcast.toml
      PGPASSWORD: ${POSTGRES_PASSWORD:?put POSTGRES_PASSWORD in .env}
    volumes:
      - ./config:/etc/dstcast:ro
    ports:
      - 127.0.0.1:8321:8321
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: [no-new-privileges:true]
    stop_grace_period: 45s

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: dstcast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=dstcast]
      interval: 5s
      retries: 24

volumes:
  database:
