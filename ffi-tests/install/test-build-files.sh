#!/bin/bash
# The Makefile and CMakeLists.txt under the settings of packagers, on a stand-in for the crate.
source ffi-tests/check.sh
source ffi-tests/install/stand-in.sh

by_make() {
    make -C crate lib lib-bare
    built_from "$1" crate/dist/{libdualstep.a,libdualstep.so,bare/libdualstep.a}
}

by_cmake() {
    cmake -S crate -B "build tree" -DCMAKE_INSTALL_PREFIX=/opt/unused -DCMAKE_INSTALL_LIBDIR=lib
    cmake --build "build tree"
    built_from "$1" "build tree"/libdualstep.{a,so}
}

make_follows_the_build_target() {
    stand_in
    with_each_build_target by_make
    lacks "$(make -C crate lib)" 'seal-archive|install -D'
}

cmake_follows_the_build_target() {
    needs cmake --version
    stand_in
    with_each_build_target by_cmake
}

a_failed_build_fails_make() {
    stand_in
    edition first
    by_make first
    echo 'compile_error!("broken");' >>crate/src/lib.rs
    if make -C crate lib; then fail "make took the library of an earlier build"; fi
}

cmake_installs_under_a_later_prefix() {
    needs cmake --version
    needs pkg-config --version
    stand_in
    edition first
    by_cmake first
    cmake --install "build tree" --prefix "$PWD/absolute"
    cmake --install "build tree" --prefix relative
    for prefix in "$PWD"/{absolute,relative}; do
        export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
        [[ $(pkg-config --variable=prefix dualstep) == "$prefix" ]]
        [[ $(pkg-config --variable=libdir dualstep) == "$prefix/lib" ]]
        [[ $(pkg-config --variable=includedir dualstep) == "$prefix/include" ]]
    done
    DESTDIR=$PWD/stage cmake --install "build tree" --prefix /
    contains "$(cat stage/lib/pkgconfig/dualstep.pc)" '^libdir=/lib$'
}

# Looks for the package under the prefix $1, as a project whose pointers have $2 bytes.
find_with_pointer_size() {
    rm -rf user && mkdir user
    printf '%s\n' 'cmake_minimum_required(VERSION 3.16)' 'project(user NONE)' \
        "set(CMAKE_SIZEOF_VOID_P $2)" \
        "find_package(dualstep REQUIRED PATHS \"$PWD/$1\" NO_DEFAULT_PATH)" >user/CMakeLists.txt
    cmake -S user -B user/build 2>&1
}

the_package_needs_its_pointer_size() {
    needs cmake --version
    stand_in
    edition first
    by_cmake first
    cmake --install "build tree" --prefix "$PWD/by_cmake"
    make -C crate install PREFIX="$PWD/by_make"
    local own=$(($(getconf LONG_BIT) / 8))
    for prefix in by_cmake by_make; do
        find_with_pointer_size $prefix $own
        find_with_pointer_size $prefix ''
        contains "$(find_with_pointer_size $prefix $((12 - own)))" "\($own-byte pointers\)"
    done
}

run_tests make_follows_the_build_target cmake_follows_the_build_target a_failed_build_fails_make \
    cmake_installs_under_a_later_prefix the_package_needs_its_pointer_size
