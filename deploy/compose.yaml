# mkdir out; MUSIC=/path/to/music OUT=$PWD/out docker compose -f deploy/compose.yaml up --build
# Whoever reaches the scheduler's port can run code on the cluster, so it is not published.
name: mirdask

x-node: &node
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  environment:
    DASK_SCHEDULER_ADDRESS: tcp://scheduler:8786

x-music: &music
  type: bind
  source: ${MUSIC:?set MUSIC to the folder of your music}
  target: /music
  read_only: true

services:
  scheduler:
    <<: *node
    command: [dask, scheduler]
    ports: ["127.0.0.1:8787:8787"]

  worker:
    <<: *node
    command: [dask, worker, --nthreads, "1", --no-dashboard]
    depends_on: [scheduler]
    restart: on-failure
    deploy:
      replicas: 4
    volumes: [*music]

  run:
    <<: *node
    command: [mirdask, run, genre, /music, /out]
    depends_on: [worker]
    # It gives up within seconds while the workers are still starting, and a restart resumes.
    restart: on-failure:10
    volumes:
      - *music
      - type: bind
        source: ${OUT:?set OUT to a folder that user 1000 can write to}
        target: /out
