name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        target: [lint, docs, test-embeddings, test-lowest, test-newest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.target == 'test-newest' && '3.x' || '3.11' }}
      - run: make ${{ matrix.target }}

  cluster:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    container:
      image: python:3.11-bookworm
      options: --privileged # for the namespaces that the tests make
    steps:
      - uses: actions/checkout@v4
      - run: |
          apt-get update
          RUNLEVEL=1 DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
            slurmctld slurmd slurm-client munge iproute2 \
            gridengine-master gridengine-exec gridengine-client
      - run: make test-cluster
