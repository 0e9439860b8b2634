# Two nodes behind nginx, on one machine. Put server.pem and server.key in ./tls, and then:
#   PUBLIC_URL=https://snap.bank.example POSTGRES_PASSWORD=$(openssl rand -hex 24) docker compose up -d
# Keep that password for later starts. `docker compose logs gerbang-2` has the set-up links, and the master key is in the volume data.
x-node: &node
  build: {context: ../.., dockerfile: docs/deploy/Dockerfile}
  restart: unless-stopped
  stop_grace_period: 45s
  environment:
    GERBANG_DATABASE_URL: postgres://gerbang:${POSTGRES_PASSWORD:?}@postgres/gerbang
    GERBANG_PUBLIC_URL: ${PUBLIC_URL:?}
    GERBANG_TRUSTED_PROXIES: 172.30.0.200
    GERBANG_CLIENT_CERTIFICATE_HEADER: X-Client-Cert
    GERBANG_BACKUP_DIR: /var/backups/gerbang
    GERBANG_FIREWALL: detect
  volumes: ["data:/var/lib/gerbang", "backups:/var/backups/gerbang"]
  healthcheck: {test: [CMD, curl, -fsS, "http://127.0.0.1:8080/readyz"], interval: 5s}

services:
  gerbang-1:
    <<: *node
    depends_on: {demote: {condition: service_completed_successfully}}
  gerbang-2:
    <<: *node
    depends_on: {gerbang-1: {condition: service_healthy}}
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment: {POSTGRES_USER: gerbang, POSTGRES_PASSWORD: "${POSTGRES_PASSWORD:?}"}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck: {test: [CMD, pg_isready, -h, 127.0.0.1, -U, gerbang], interval: 5s}
  # The image makes its user a superuser, which could read the server's files. This leaves gerbang only its
  # database, in a new volume or an old one. The superuser becomes gerbang_superuser, with no password:
  #   docker compose exec postgres psql -U gerbang_superuser gerbang
  demote:
    image: postgres:15
    depends_on: {postgres: {condition: service_healthy}}
    network_mode: service:postgres # the image trusts its own loopback
    environment: {PGHOST: 127.0.0.1, PGDATABASE: gerbang}
    working_dir: /gerbang
    volumes: ["../../models/platform/localpg/demote.sql:/gerbang/demote.sql:ro"]
    entrypoint: [sh, -c]
    command: ["psql -v ON_ERROR_STOP=1 -f demote.sql -U gerbang_superuser || psql -v ON_ERROR_STOP=1 -f demote.sql -U gerbang"]
  nginx:
    image: nginx:stable
    restart: unless-stopped
    depends_on: [gerbang-1, gerbang-2]
    ports: ["443:443"]
    volumes: ["./nginx.conf:/etc/nginx/conf.d/default.conf:ro", "./tls:/etc/gerbang/tls:ro"]
    networks: {default: {ipv4_address: 172.30.0.200}}

networks:
  default: {ipam: {config: [{subnet: 172.30.0.0/24}]}}
volumes: {data: {}, backups: {}, postgres: {}}
