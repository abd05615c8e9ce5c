# Builds dualstep with cargo, for FetchContent and add_subdirectory. It gives the same targets as
# the installed package: dualstep::dualstep, the static library, and dualstep::shared.
cmake_minimum_required(VERSION 3.16)

file(STRINGS Cargo.toml VERSION REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" VERSION "${VERSION}")
project(dualstep VERSION ${VERSION} LANGUAGES C)

set(DUALSTEP_FEATURES std CACHE STRING "Cargo features")
set(DUALSTEP_PROFILE capi CACHE STRING "Cargo profile")
set(DUALSTEP_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
find_program(DUALSTEP_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT DUALSTEP_CARGO)
  message(FATAL_ERROR "dualstep is built by Rust's cargo: install it, or set DUALSTEP_CARGO")
endif()
if(CMAKE_CROSSCOMPILING OR NOT CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  message(FATAL_ERROR "dualstep's CMake build is for native ELF systems: see docs/install.md")
endif()

set(SONAME libdualstep.so.${PROJECT_VERSION_MAJOR})
set(out "${PROJECT_BINARY_DIR}")

# Cargo knows what is stale, so it is always asked. The copies keep their dates unless they change.
add_custom_target(dualstep_cargo
  COMMAND sh "${PROJECT_SOURCE_DIR}/packaging/build-libraries.sh" "${out}/raw"
          "${DUALSTEP_CARGO}" rustc --lib --message-format json-render-diagnostics
          --profile ${DUALSTEP_PROFILE} --no-default-features
          --features ${DUALSTEP_FEATURES},capi --target-dir "${DUALSTEP_TARGET_DIR}"
          --crate-type staticlib,cdylib -- -Clink-arg=-Wl,-soname,${SONAME}
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${out}/raw.so" "${out}/libdualstep.so.${VERSION}"
  COMMAND "${CMAKE_COMMAND}" -E create_symlink libdualstep.so.${VERSION} "${out}/${SONAME}"
  COMMAND "${CMAKE_COMMAND}" -E create_symlink ${SONAME} "${out}/libdualstep.so"
  BYPRODUCTS "${out}/raw.a" "${out}/raw.so" "${out}/libdualstep.so.${VERSION}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)
add_custom_command(OUTPUT "${out}/libdualstep.a"
  COMMAND sh "${PROJECT_SOURCE_DIR}/packaging/seal-archive.sh" "${out}/raw.a" "${out}/libdualstep.a"
  DEPENDS dualstep_cargo "${out}/raw.a"
  VERBATIM)
add_custom_target(dualstep_libraries ALL DEPENDS "${out}/libdualstep.a")

add_library(dualstep::dualstep STATIC IMPORTED GLOBAL)
set_target_properties(dualstep::dualstep PROPERTIES
  IMPORTED_LOCATION "${out}/libdualstep.a"
  INTERFACE_LINK_LIBRARIES "m;pthread;dl")
add_library(dualstep::shared SHARED IMPORTED GLOBAL)
set_target_properties(dualstep::shared PROPERTIES
  IMPORTED_LOCATION "${out}/libdualstep.so.${VERSION}"
  IMPORTED_SONAME ${SONAME})
foreach(library dualstep::dualstep dualstep::shared)
  target_include_directories(${library} INTERFACE "${PROJECT_SOURCE_DIR}/include")
  add_dependencies(${library} dualstep_libraries)
endforeach()

# Built by itself, it installs what `make install` does.
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  include(GNUInstallDirs)
  configure_file(packaging/configure-package.cmake.in configure-package.cmake @ONLY)
  install(SCRIPT "${out}/configure-package.cmake")
  install(DIRECTORY include/ TYPE INCLUDE)
  install(FILES "${out}/libdualstep.a" "${out}/libdualstep.so" "${out}/${SONAME}" TYPE LIB)
  install(PROGRAMS "${out}/libdualstep.so.${VERSION}" TYPE LIB)
  install(FILES "${out}/dualstep.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
  install(FILES "${out}/dualstepConfig.cmake" "${out}/dualstepConfigVersion.cmake"
    DESTINATION "${CMAKE_INSTALL_LIBDIR}/cmake/dualstep")
endif()
