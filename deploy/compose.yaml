# From the project's root. Both paths must be absolute, and both folders must exist:
#   export MUSIC=/path/to/music OUT=$PWD/out RUN_AS=$(id -u):$(id -g); mkdir -p "$OUT"
#   docker compose -f deploy/compose.yaml up --build --exit-code-from run
#   docker compose -f deploy/compose.yaml down
# `up` stops the cluster when the run ends, and has its exit status. The same command resumes.
# Whoever reaches the scheduler's port can run code on the cluster, so it is not published.
name: mirdask

x-address: &address
  DASK_SCHEDULER_ADDRESS: tcp://scheduler:8786

x-node: &node
  image: mirdask:0.1.0
  # The image is built here, once, and never fetched from a registry.
  pull_policy: never
  user: ${RUN_AS:-1000}
  # Reaps what a crashed decoder leaves behind.
  init: true
  environment: *address

x-music: &music
  type: bind
  source: ${MUSIC:?set MUSIC to the folder of your music}
  target: /music
  read_only: true

services:
  scheduler:
    <<: *node
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    pull_policy: build
    command: [dask, scheduler]
    ports: ["127.0.0.1:8787:8787"]

  worker:
    <<: *node
    command: [dask, worker, --nthreads, "1", --no-dashboard]
    depends_on: [scheduler]
    deploy:
      replicas: 4
    volumes: [*music]

  run:
    <<: *node
    command: [mirdask, run, genre, /music, /out]
    depends_on: [worker]
    environment:
      <<: *address
      # depends_on waits for containers to start, not for the workers in them.
      MIRDASK_WAIT_SECONDS: "120"
    volumes:
      - *music
      - type: bind
        source: ${OUT:?set OUT to a folder that RUN_AS, or user 1000, can write to}
        target: /out
