#!/usr/bin/env bash
# Print a Debian root file system as a tar stream, for a Docker engine that has no network.
# What the Dockerfile installs lies in it as local apt and pip sources, not yet installed.
set -euo pipefail
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"
exec 3>&1 >&2

mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' | sed -n 1p)
debootstrap --variant=minbase bookworm "$root" "$mirror" >/dev/null

read -ra packages < <(sed -n 's/^ARG PACKAGES="\(.*\)"/\1/p' deploy/Dockerfile)
mkdir -p "$root/offline/debs/partial"
apt-get install -qq -y --download-only --no-install-recommends "${packages[@]}" \
  -o Dir::State::status="$root/var/lib/dpkg/status" -o Dir::Cache::archives="$root/offline/debs" \
  -o Dir::State::extended_states="$root/offline/states" -o APT::Sandbox::User=root
(cd "$root/offline/debs" && apt-ftparchive packages . >Packages)
echo 'deb [trusted=yes] file:/offline/debs ./' >"$root/etc/apt/sources.list"
rm -rf "$root"/var/lib/apt/lists/* "$root"/var/cache/apt/archives/*.deb
echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/speed"

# Debian's own Python picks the wheels, as it will in the image.
.venv/bin/pip --python /usr/bin/python3 download -qq --dest "$root/offline/wheels" \
  -c constraints.txt '.[dask]' hatchling
printf '[global]\nno-index = true\nfind-links = /offline/wheels\n' >"$root/etc/pip.conf"
tar -C "$root" -c . >&3
