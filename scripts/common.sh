# shellcheck shell=bash
# What the scripts beside this file share. They source it, and then stand in the repository's root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

: "${CMAKE_BUILD_PARALLEL_LEVEL:=$(getconf _NPROCESSORS_ONLN)}"
export CMAKE_BUILD_PARALLEL_LEVEL

LIBRARY_PACKAGES=(libhdf5-dev libhwy-dev libfmt-dev libcli11-dev libtomlplusplus-dev nlohmann-json3-dev
    libfast-float-dev liblzf-dev libblosc-dev libdeflate-dev)

# On a cluster, a user who tries sudo is reported. So it is tried only by a member of its groups, or where it asks nothing.
can_install() {
    ((EUID == 0)) || { command -v sudo >/dev/null && { id -nG | grep -qwE 'sudo|wheel|admin' || sudo -nl &>/dev/null; }; }
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Installs those of these Debian packages that are missing. Where it cannot, it names them and fails.
install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian. The equivalents of these packages are needed: $*" >&2
        return 1
    fi
    local package missing=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0
    if can_install; then
        echo "Installing ${missing[*]}" >&2
        as_root apt-get update -qq || true # old lists may still do
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" \
            >/dev/null && return
    fi
    echo "Could not install these packages, so they must come from elsewhere: ${missing[*]}" >&2
    return 1
}

# The same, but it lets the build try with what the machine has.
need_packages() { install_packages "$@" || true; }

# The compiler, the libraries and these packages, unless the environment of environment.yml is active.
need_build_packages() {
    [[ -z ${CONDA_PREFIX-} || ! -x $CONDA_PREFIX/bin/c++ || ! -d $CONDA_PREFIX/include/hwy ]] || return 0
    install_packages g++ cmake ninja-build "${LIBRARY_PACKAGES[@]}" "$@" || offer_conda
}

offer_conda() {
    echo "Without root, conda gives the compiler and the libraries, beside this machine's own MPI and CUDA:" >&2
    echo "    conda env create -f environment.yml && conda activate isohalo && scripts/build" >&2
}

# Puts the Python environment of the tests and linters on PATH, making it first where needed.
use_python_tools() {
    local venv=${ISOHALO_VENV:-$PWD/.venv}
    if ! cmp -s tests/requirements.txt "$venv/requirements.txt"; then
        [[ -x $venv/bin/pip ]] || python3 -m venv "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile -r tests/requirements.txt
        cp tests/requirements.txt "$venv/requirements.txt"
    fi
    export PATH=$venv/bin:$PATH
}

# configure FOLDER [OPTION...]: a unity build, which is several times quicker from cold. $CMAKE_ARGS adds options.
configure() {
    local folder=$1 generator=() extra
    shift
    read -ra extra <<<"${CMAKE_ARGS-}"
    if [[ ! -e $folder/CMakeCache.txt ]] && command -v ninja >/dev/null; then generator=(-G Ninja); fi
    cmake -S . -B "$folder" "${generator[@]}" --log-level=WARNING -DCMAKE_UNITY_BUILD=ON "${extra[@]}" "$@"
}

# run_steps PREFIX STEP...: runs the function PREFIX_STEP for each, even after a failure, and lists their costs.
run_steps() {
    local prefix=$1 step status failed=0 results=() costs
    shift
    for step in "$@"; do
        declare -F "${prefix}_$step" >/dev/null || { echo "There is no step '$step'; see $0 --help" >&2 && return 2; }
    done
    costs=$(mktemp)
    local TIMEFORMAT='%0R s (CPU: %0U user, %0S system)'
    for step in "$@"; do
        echo "== $prefix: $step"
        # Not in a condition, where the shell would ignore the step's own failures.
        set +e
        { time { (set -e && "${prefix}_$step") 2>&3; }; } 3>&2 2>"$costs"
        status=$?
        set -e
        ((status == 0)) || failed=1
        results+=("$(printf '%-6s %-4s %-10s %s' "$( ((status == 0)) && echo ok || echo FAILED)" "$prefix" "$step" "$(<"$costs")")")
    done
    rm "$costs"
    printf '%s\n' "${results[@]}"
    return "$failed"
}

# Prints the calling script's opening comment, and ends it, where the first argument asks for help.
offer_help() {
    [[ ${1-} == -h || ${1-} == --help ]] || return 0
    sed -n '2,/^[^#]/s/^# \{0,1\}//p' "scripts/$(basename "$0")"
    exit 0
}
