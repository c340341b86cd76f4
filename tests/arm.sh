#!/bin/sh
# Run Python as on 64-bit ARM Linux, under QEMU:   tests/arm.sh ARGUMENTS…
#
# It is made for Debian 12, and needs no root. The first call unpacks QEMU, Debian's Python for ARM
# and the pinned packages into .venv/arm. Nothing is installed in the system.
set -eu
cd "$(dirname "$0")/.."
arm=$PWD/.venv/arm

# unpack ARCHITECTURE PACKAGE…   puts the packages and all that they need in $arm/ARCHITECTURE.
unpack() {
    architecture=$1 state=$arm/apt-$1
    shift
    mkdir -p "$state/lists/partial" "$state/archives/partial"
    : >"$state/status"
    cat >"$state/apt.conf" <<CONF
APT::Architecture "$architecture";
APT::Sandbox::User "$(id -un)";
Dir::State "$state";
Dir::State::status "$state/status";
Dir::Cache "$state";
Dir::Cache::archives "$state/archives";
CONF
    # The list of architectures goes on the command line, where it replaces the system's.
    apt-get -qq -c "$state/apt.conf" -o APT::Architectures="$architecture" update
    apt-get -qq -c "$state/apt.conf" -o APT::Architectures="$architecture" \
        install --download-only --no-install-recommends "$@"
    for package in "$state"/archives/*.deb; do
        dpkg-deb --extract "$package" "$arm/$architecture"
    done
    rm -r "$state"
}

host=$(dpkg --print-architecture)
python() {
    "$arm/$host/usr/bin/qemu-aarch64-static" -L "$arm/arm64" "$arm/arm64/usr/bin/python3" "$@"
}

if ! cmp -s constraints.txt "$arm/constraints.txt"; then
    rm -rf "$arm"
    unpack "$host" qemu-user-static
    unpack arm64 python3 libstdc++6
    version=$(python -c 'import platform; print(platform.python_version())')
    .venv/bin/uv pip install -q --python .venv --target "$arm/packages" -c constraints.txt \
        --python-version "$version" --python-platform aarch64-manylinux_2_36 -r pyproject.toml
    cp constraints.txt "$arm"
fi

export PYTHONPATH="$PWD:$arm/packages" NUMBA_CACHE_DIR="$arm/kernels"
python "$@"
