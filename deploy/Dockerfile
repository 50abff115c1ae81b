# One image for every service and for Dask, Redis included. It has LLVM, so the oracle can trace.
# It stays on Debian 12: the C library of Debian 13 rounds otherwise, which moves the results.
ARG BASE_IMAGE=debian:bookworm-slim
FROM ${BASE_IMAGE}

ARG PACKAGES="python3 python3-venv libllvm19 libatomic1 redis-tools curl ca-certificates"
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends ${PACKAGES} \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home fiveshades \
    && install -d -o fiveshades /data /cache /var/cache/numba \
    && python3 -m venv /opt/fiveshades
ENV PATH=/opt/fiveshades/bin:$PATH PIP_NO_CACHE_DIR=1

# Dependencies get a layer of their own, which a change to the code does not rebuild.
COPY pyproject.toml constraints.txt /source/
RUN cd /source \
    && python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; print(*p['dependencies'], *p['optional-dependencies']['dask'], sep='\n')" > needs.txt \
    && pip install --quiet -c constraints.txt -r needs.txt
COPY . /source
RUN pip install --quiet --no-deps /source && rm -rf /source
# Debian 12's Redis server is older than redis-py supports, so the server is the embedded one.
RUN ln -s "$(python -c 'from fiveshades.cli.redis_server import redis_binary; print(redis_binary())')" \
      /usr/local/bin/redis-server
RUN printf '%s\n' '#!/bin/sh -e' 'python -m fiveshades.cli.redis_repair /data' \
      'exec redis-server --dir /data "$@"' >/usr/local/bin/repair-and-start-redis \
    && chmod 755 /usr/local/bin/repair-and-start-redis

USER 10001
ENV FIVESHADES_CACHE=/cache NUMBA_CACHE_DIR=/var/cache/numba
WORKDIR /home/fiveshades
# For the processor that builds the image. On another kind, a container compiles what it needs.
RUN python -m fiveshades.cli.precompile
ENTRYPOINT ["fiveshades"]
