# From the project's root: docker build -f deploy/Dockerfile -t mirdask .
FROM python:3.12-slim

WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY jobs jobs
COPY mirdask mirdask
RUN pip install --no-cache-dir ".[s3]" \
    && useradd --create-home --uid 1000 mirdask \
    && install -d -o mirdask /out

USER 1000
WORKDIR /home/mirdask
CMD ["mirdask", "--help"]
