# make demo       build and run examples/transport.c; ARGS="..." passes it your own files
# make lib        dist/libdualstep.a and dist/libdualstep.so
# make lib-bare   dist/bare/libdualstep.a, which needs no allocator and no operating system
# make install    header, libraries, pkg-config and CMake files, under DESTDIR and PREFIX
# make test       every test-* target in this file and in mk/
# make lint       every linter; make format mends what it can
# make header     rewrite include/dualstep.h from src/ffi
#
# While you work, add QUICK=1: it leaves out faer and link-time optimisation, and shares its
# compiled dependencies with `cargo test --no-default-features --features std,capi`. One C host is
# built and run by its path: `make QUICK=1 run/ffi-tests/transport_inputs`.
#
# Tests and examples in C, C++, Python and shell are found by wildcard: see docs/contributing.md.
# New targets go in a file under mk/, and their Debian packages in .ci/packages.

# Set these on the command line. The environment often has both names for other ends.
# faer only converts its views for Rust callers, so the libraries are built without it.
FEATURES := std
RUST_FEATURES := $(if $(QUICK),std,default)
PROFILE := $(if $(QUICK),dev,capi)

CARGO ?= cargo
CARGO_TARGET_DIR ?= $(CURDIR)/target
CFLAGS ?= -O2 -g
PYTHON ?= python3
VENV ?= .venv
DUALSTEP_DATA ?= $(abspath ../shared/data)
export CARGO CARGO_TARGET_DIR DUALSTEP_DATA

VERSION := $(shell sed -n '/^version = /{s/[^0-9.]//gp;q;}' Cargo.toml)
SONAME := libdualstep.so.$(firstword $(subst ., ,$(VERSION)))
CARGO_FEATURES := --no-default-features --features $(FEATURES),capi
TESTED_FEATURES := --no-default-features --features $(RUST_FEATURES),capi
BARE_FEATURES := --no-default-features --features capi,panic-handler
# Depend on this to have python/requirements-dev.txt installed in VENV.
TOOLS := $(VENV)/dualstep-tools.txt
WARNINGS := -Wall -Wextra -Wpedantic -Werror
# What Rust's standard library needs from the system in a static link.
SYSTEM_LIBS := -lm -lpthread -ldl

# $(call skip,why) is a recipe for a part whose tools are missing. CI may skip nothing.
skip = @echo "skipped $@: $(1)"; test -z "$$CI"

# Cargo uses every core by itself, and the tests share its folder.
.NOTPARALLEL:
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: lib lib-bare header demo test test-rust test-c lint lint-rust format format-rust clean FORCE

# Libraries. Cargo knows what is stale, so it is always asked; the copy keeps its date unless the
# bytes changed, and so spares everything that is linked against it.

lib: dist/libdualstep.a dist/libdualstep.so
lib-bare: dist/bare/libdualstep.a

# A recipe's start, which builds the crate into the target and any .so beside it.
BUILD_LIBRARIES = packaging/build-libraries.sh $(basename $@) \
  $(CARGO) rustc --lib --message-format json-render-diagnostics

build/raw/hosted.a: FORCE
	$(BUILD_LIBRARIES) --profile $(PROFILE) $(CARGO_FEATURES) --crate-type staticlib,cdylib \
	  -- -Clink-arg=-Wl,-soname,$(SONAME)

# The recipe makes make read the date again, after the rule above.
build/raw/hosted.so: build/raw/hosted.a FORCE
	@test -f $@ || { echo "cargo's target has no shared libraries"; false; }

build/raw/bare.a: FORCE
	$(BUILD_LIBRARIES) --profile bare $(BARE_FEATURES) --crate-type staticlib

dist/libdualstep.a: build/raw/hosted.a packaging/seal-archive.sh
	packaging/seal-archive.sh $< $@

dist/bare/libdualstep.a: build/raw/bare.a packaging/seal-archive.sh
	packaging/seal-archive.sh $< $@

dist/libdualstep.so: build/raw/hosted.so
	install -D $< $@.$(VERSION)
	ln -sf libdualstep.so.$(VERSION) dist/$(SONAME)
	ln -sf $(SONAME) $@

header:
	DUALSTEP_WRITE_HEADER=1 $(CARGO) test $(TESTED_FEATURES) --test header

# C hosts. Each is one file, linked with examples/support and the static library.

C_HOSTS := $(basename $(wildcard ffi-tests/*.c examples/*.c))
HOST_HEADERS := $(wildcard include/*.* include/dualstep/* ffi-tests/*.h examples/support/*.h)
HOST_FLAGS := $(WARNINGS) -Iinclude -Iexamples
SUPPORT := $(patsubst %.c,build/%.o,$(wildcard examples/support/*.c))
HOST_LIBS := $(SUPPORT) dist/libdualstep.a

build/%.o: %.c $(HOST_HEADERS)
	@mkdir -p $(@D)
	$(CC) -std=c11 $(HOST_FLAGS) $(CFLAGS) -c $< -o $@

$(C_HOSTS:%=build/%): build/%: build/%.o $(HOST_LIBS)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(SYSTEM_LIBS) -o $@

run/%: build/% FORCE
	$<

demo: build/examples/transport
	$< $(ARGS)

# Tests and linters. Files under mk/ add prerequisites to test, lint and format.

test: test-rust test-c

test-rust:
	$(CARGO) test $(TESTED_FEATURES)

test-c: $(C_HOSTS:%=run/%)

lint: lint-rust

lint-rust:
	$(CARGO) fmt --check
	$(CARGO) clippy $(TESTED_FEATURES) --all-targets -- -D warnings
	$(CARGO) clippy $(BARE_FEATURES) -- -D warnings
	$(CARGO) clippy --no-default-features -- -D warnings
	RUSTDOCFLAGS=-Dwarnings $(CARGO) doc $(TESTED_FEATURES) --no-deps

format: format-rust

format-rust:
	$(CARGO) fmt

clean:
	rm -rf build dist

include $(wildcard mk/*.mk)
