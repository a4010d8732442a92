# From the project's root, with the tag that compose.yaml and daskjob.yaml name:
#   docker build -f deploy/Dockerfile -t mirdask:0.1.0 .
# On one machine, with an `out` folder that you have made:
#   docker run --rm --init --user "$(id -u):$(id -g)" -v /path/to/music:/music:ro -v "$PWD/out:/out" mirdask:0.1.0 mirdask run genre /music /out
FROM python:3.12-slim

WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY jobs jobs
COPY mirdask mirdask
RUN pip install --no-cache-dir ".[s3]" \
    && useradd --uid 1000 mirdask \
    && install -d -o mirdask /out

# Libraries keep caches in HOME, and the container may run as any user.
ENV HOME=/tmp
USER 1000
WORKDIR /tmp
CMD ["mirdask", "--help"]
