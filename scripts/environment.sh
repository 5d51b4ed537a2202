# Sourced by the other scripts, from the top of the checkout. Puts their virtual environment on the PATH.
venv=${IMRO_VENV:-.venv}
case $venv in /*) ;; *) venv=$PWD/$venv ;; esac
PATH=$venv/bin:$PATH

# Usage: make_environment [GROUP...]
make_environment() {
    if [ ! -x "$venv/bin/pip" ]; then
        "${PYTHON:-python3}" -c 'import sys; sys.version_info >= (3, 11) or sys.exit(
            "imro needs Python 3.11 or later; name one in the variable PYTHON")'
        echo "Making $venv" >&2
        "${PYTHON:-python3}" -m venv "$venv"
    fi
    "$venv/bin/python" -m pip install --quiet "pip>=25.1"  # the first with --group
    if [ $# -gt 0 ]; then
        echo "Installing the packages for: $*" >&2
        "$venv/bin/pip" install --quiet --no-compile $(printf ' --group %s' "$@")
    fi
}

# Goes to a temporary copy of the checkout without imro/, which would hide an installed wheel.
leave_checkout() {
    outside=$(mktemp -d)
    trap 'rm -rf "$outside"' EXIT
    mkdir "$outside/project"
    cp -R README.md bench docs examples pyproject.toml tests "$outside/project"
    if [ -d ../shared ]; then ln -s "$PWD/../shared" "$outside/shared"; fi  # data sets, for the tests that use them
    cd "$outside/project"
}
