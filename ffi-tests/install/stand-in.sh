# shellcheck shell=bash
# The checkout's build files around a crate of one function, which compiles in a moment.

NATIVE=$(rustc --version --verbose | sed -n 's/^host: //p')

# Makes the folder `crate`, and leaves behind the settings of the make that runs the tests.
stand_in() {
    unset MAKEFLAGS CARGO_TARGET_DIR CARGO_BUILD_TARGET DUALSTEP_PROFILE DUALSTEP_FEATURES
    mkdir -p crate/src crate/python/dualstep
    cp -r "$ROOT"/{Makefile,CMakeLists.txt,pyproject.toml,README.md,LICENSE-*} crate
    cp -r "$ROOT"/{include,mk,packaging} crate
    touch crate/python/dualstep/__init__.py
    cat >crate/Cargo.toml <<TOML
[package]
name = "dualstep"
version = "$VERSION"
edition = "2024"

[features]
std = []
capi = []
panic-handler = []

[profile.capi]
inherits = "release"
panic = "abort"

[profile.bare]
inherits = "capi"
TOML
}

# Rewrites the crate so that its libraries hold the text "edition $1".
edition() {
    cat >crate/src/lib.rs <<RUST
#![no_std]

#[unsafe(no_mangle)]
pub extern "C" fn dualstep_edition() -> *const core::ffi::c_char {
    c"edition $1".as_ptr()
}

#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {}
}
RUST
}

# Fails unless each of the files was built from edition $1.
built_from() {
    for file in "${@:2}"; do
        grep -qaF "edition $1" "$file" || fail "$file is not built from edition $1"
    done
}

# Calls $1 with the name of a new edition, which it must build and check. A target is named on a
# clean tree, dropped, and named again in each of two ways over what the earlier builds have left.
with_each_build_target() {
    edition clean
    CARGO_BUILD_TARGET=$NATIVE "$1" clean
    edition plain
    "$1" plain
    edition variable
    CARGO_BUILD_TARGET=$NATIVE "$1" variable
    mkdir crate/.cargo && echo "build.target = '$NATIVE'" >crate/.cargo/config.toml
    edition config
    "$1" config
}
