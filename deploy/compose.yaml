# A scheduler, two workers and an S3 store, and a driver that simulates a panel and runs it.
#
#   export AWS_ACCESS_KEY_ID=... AWS_SECRET_ACCESS_KEY=...    any you like: the store is your own
#   docker compose -f deploy/compose.yaml run --build driver
#
# The dashboard is at http://127.0.0.1:8787/grid-dtd. Only loopback ports are published.
name: grid-dtd

x-grid-dtd: &grid-dtd
  image: grid-dtd:0.1.0
  pull_policy: never
  init: true
  environment: &keys
    AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?choose a user name for the store}
    AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?choose a password of 8 or more characters}
    AWS_DEFAULT_REGION: us-east-1
    AWS_ENDPOINT_URL: http://store:9000

services:
  store:
    image: chrislusf/seaweedfs:4.18
    entrypoint: [weed]
    # Only its S3 port, which asks for the keys, listens beyond the container.
    command: [server, -dir=/data, -ip=127.0.0.1, -ip.bind=127.0.0.1, -master.telemetry=false, -master.volumeSizeLimitMB=1024, -volume.max=0,
              -s3, -s3.ip.bind=0.0.0.0, -s3.port=9000, -s3.port.iceberg=0]
    environment: *keys
    ports: ["127.0.0.1:9000:9000"]
    volumes: ["store:/data"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9000/healthz"]
      interval: 2s
      retries: 30

  scheduler:
    <<: *grid-dtd
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --dashboard-address, "0.0.0.0:8787"]
    ports: ["127.0.0.1:8787:8787"]

  worker:
    <<: *grid-dtd
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 2GiB, --dashboard-address, "127.0.0.1:0"]
    depends_on: [scheduler]
    deploy: {replicas: 2}

  inputs:
    <<: *grid-dtd
    command:
      - sh
      - -ec
      - |
        python -c "import s3fs; s3fs.S3FileSystem().makedirs('dtd', exist_ok=True)"
        grid-dtd simulate --firms 300 --years 5 --seed 1 --out s3://dtd/inputs
    depends_on:
      scheduler: {condition: service_started}
      store: {condition: service_healthy}

  driver:
    <<: *grid-dtd
    command: [grid-dtd, run, "s3://dtd/inputs", --out, "s3://dtd/result", --overwrite, --scheduler, "tcp://scheduler:8786"]
    depends_on:
      inputs: {condition: service_completed_successfully}
      worker: {condition: service_started}

volumes:
  store:
