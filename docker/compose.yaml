# POSTGRES_PASSWORD=... SI_TRANSFORM_MODEL=/path/to/model docker compose -f docker/compose.yaml up
services:
  database:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      POSTGRES_DB: ${POSTGRES_DB:-gis}
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
      SI_TRANSFORM_MODEL: /model
      MODEL_VERSION: ${MODEL_VERSION:-}
      MODEL_EFFECTIVE: ${MODEL_EFFECTIVE:-}
    ports:
      - "127.0.0.1:${POSTGRES_PORT:-5432}:5432"
    volumes:
      - data:/var/lib/si-transform
      - type: bind
        source: ${SI_TRANSFORM_MODEL:?give the absolute path of the model archive, folder or file}
        target: /model
        read_only: true
        bind:
          create_host_path: false

volumes:
  data:
