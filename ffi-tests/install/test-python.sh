#!/bin/bash
# Python users, from outside the checkout.
source ffi-tests/check.sh
source ffi-tests/install/stand-in.sh

# One environment serves every test, since numpy and scipy take a while to install.
environment() {
    needs "$PYTHON" -c 'import ensurepip, sys; assert sys.version_info >= (3, 11)'
    BIN=$scratch/venv/bin
    [[ -d $BIN ]] || "$PYTHON" -m venv "$scratch/venv"
    "$BIN/pip" uninstall --yes dualstep
    unset PYTHONPATH
}

# Runs the commands on its input in a folder, with that environment's pip.
run_in() { (cd "$1" && PATH=$BIN:$PATH bash -e); }

solves() {
    "$BIN/python" - "$VERSION" <<'PYTHON'
import importlib.resources, sys, dualstep
assert dualstep.__file__.startswith(sys.prefix) and dualstep.__version__ == sys.argv[1]
assert (importlib.resources.files(dualstep) / "py.typed").is_file()
cost = [[0, 1, 2, 3], [1, 0, 1, 2], [4, 1, 0, 1]]
result = dualstep.transport([0.5, 0.3, 0.2], [0.1, 0.2, 0.3, 0.4], cost, 0.5, progress=True)
assert abs(result.objective - 0.210254697589) < 1e-5 and abs(result.plan.sum() - 1) < 1e-9
PYTHON
}

pip_install_the_checkout() {
    environment
    snippet pip-checkout | PIP_COMPILE=0 run_in "$ROOT"
    solves
}

a_wheel_needs_no_rust() {
    environment
    snippet pip-wheel | PIP_WHEEL_DIR=$PWD run_in "$ROOT"
    PATH=$BIN CARGO=absent "$BIN/pip" install ./dualstep-"$VERSION"-py3-none-*.whl
    PATH=$BIN solves
}

# A clone must be compiled afresh, so this takes the cheapest build.
pip_install_a_git_url() {
    needs git --version
    environment
    snippet pip-url "$(snapshot)" | DUALSTEP_FEATURES=std DUALSTEP_PROFILE=dev PIP_NO_CACHE_DIR=1 \
        CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_TARGET_DIR=$CARGO_TARGET_DIR/clones run_in .
    solves
}

by_pip() {
    "$BIN/pip" wheel --no-deps --no-build-isolation --wheel-dir "$1" ./crate
    "$BIN/python" -m zipfile --extract "$1"/*.whl "$1"
    built_from "$1" "$1/dualstep/libdualstep.so"
}

pip_follows_the_build_target() {
    environment
    "$BIN/pip" install hatchling
    stand_in
    with_each_build_target by_pip
}

run_tests pip_install_the_checkout a_wheel_needs_no_rust pip_install_a_git_url \
    pip_follows_the_build_target
