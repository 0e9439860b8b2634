# From the top of a checkout: docker build -f docs/deploy/Dockerfile -t gerbang .
FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /gerbang ./cmd/gerbang

# PostgreSQL is here for the private database, and for taking and testing backups. Its version must be your server's.
FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl postgresql-15 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 gerbang \
    && install -d -o gerbang -m 0700 /var/lib/gerbang /var/backups/gerbang
COPY --from=build /gerbang /usr/local/bin/gerbang
USER gerbang
ENV GERBANG_DATA=/var/lib/gerbang GERBANG_LISTEN=:8080
VOLUME /var/lib/gerbang
EXPOSE 8080
ENTRYPOINT ["gerbang"]
CMD ["serve"]
