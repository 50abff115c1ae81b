name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # a test installs the package from this repository
          persist-credentials: false

      # .ci/run needs Debian and root. It makes network namespaces and starts a Docker engine of its
      # own, so the container is privileged. A job's `container:` would not do: it mounts the
      # runner's Docker socket, and that engine cannot see the container's files or its loopback.
      # /tmp is a volume because the inner engine cannot keep its layers on an overlay file system,
      # and it needs the host's cgroups to start containers under cgroup v2.
      - name: Run .ci/run in Debian 12
        run: |
          docker run --rm --init --privileged --cgroupns host --shm-size 2g --volume /tmp \
            --volume "$GITHUB_WORKSPACE:/checkout:ro" debian:bookworm bash -euc '
              apt-get update -qq
              DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
                ca-certificates curl procps python3-venv
              cp -r /checkout /fiveshades
              /fiveshades/.ci/run
            '
