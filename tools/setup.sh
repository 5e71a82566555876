# Sourced by the other tools: installs what is missing, and puts the right Python on PATH.
# The virtual environment lies outside the checkout, because g.extension copies the whole folder.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/lidar.buildings
venv=${LIDAR_BUILDINGS_VENV:-$cache/venv}

fail() {
    echo "ERROR: $*" >&2
    exit 1
}

# Takes pairs of a test and the Debian packages that make it pass.
need_system() {
    local packages=() as_root=()
    while (($#)); do
        eval "$1" >/dev/null 2>&1 || read -ra packages <<<"${packages[*]} $2"
        shift 2
    done
    ((${#packages[@]})) || return 0
    local advice="Install these Debian packages, or your system's equivalents: ${packages[*]}"
    command -v apt-get >/dev/null || fail "$advice"
    if ((EUID)); then
        command -v sudo >/dev/null || fail "$advice"
        as_root=(sudo)
    fi
    echo "Installing ${packages[*]}" >&2
    "${as_root[@]}" apt-get update -qq &&
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends "${packages[@]}" >/dev/null ||
        fail "$advice"
}

# Takes the name of a pip extra.
need_python() {
    need_system "command -v grass" grass-core "python3 -c 'import ensurepip'" python3-venv
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
        fail "Python 3.10 or later is needed. Put one first on PATH as python3."
    local stamp
    stamp=$venv/installed-$1-$(cksum <"$root/pyproject.toml" | cut -d' ' -f1)
    if [[ ! -e $stamp ]]; then
        echo "Installing Python packages into $venv" >&2
        # The dependencies stay; the project itself runs from the checkout.
        { [[ -x $venv/bin/pip ]] || python3 -m venv "$venv"; } &&
            "$venv/bin/pip" install --quiet --disable-pip-version-check "$root[$1]" &&
            "$venv/bin/pip" uninstall --quiet --yes lidar-buildings ||
            fail "Install the Python packages with: python3 -m pip install '$root[$1]'"
        touch "$stamp"
    fi
    export PATH=$venv/bin:$PATH PYTHONPATH=$root/lib:$root
}
