# One image for the service and for Ray's nodes. From the repository's root:
#   docker build -f deploy/Dockerfile -t streamentropy:0.1.0 .
FROM python:3.11-slim-bookworm AS build
COPY pyproject.toml README.md LICENSE /src/
COPY streamentropy /src/streamentropy
# KubeRay's probes ask an agent that only ray[default] has.
RUN python -m venv /opt/streamentropy \
    && /opt/streamentropy/bin/pip install --no-cache-dir /src "ray[default]"

FROM python:3.11-slim-bookworm
# sqlite3 takes backups; tini reaps what Ray leaves behind.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends sqlite3 tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --create-home streamentropy \
    && install -d -o 10001 -g 10001 /data /var/cache/streamentropy
COPY --from=build /opt/streamentropy /opt/streamentropy

# numba keys its cache by processor. Naming a family, and no further features, makes the kernels
# compiled here valid wherever the image runs. Use "generic" for ARM, or x86 without AVX2.
ARG CPU=x86-64-v3
ENV PATH=/opt/streamentropy/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/streamentropy \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    RAY_ROTATION_MAX_BYTES=8388608 \
    RAY_USAGE_STATS_ENABLED=0
USER 10001:10001
WORKDIR /home/streamentropy
RUN python -m streamentropy._core.warm

EXPOSE 8765
ENTRYPOINT ["tini", "--"]
CMD ["streamentropy", "serve", "--host", "0.0.0.0", "--data-dir", "/data"]
