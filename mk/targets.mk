# make lib-firmware  dist/firmware/full/libdualstep.a for a Cortex-M4F; with TRANSPORT=basic,
#                    dist/firmware/basic/libdualstep.a, which has a small transport and no more.
#                    FIRMWARE_TARGET and CROSS name another processor and its binutils.
# make lib-wasm      dist/wasm/dualstep.wasm, with simd128
# make test-targets  install the tools, then test each of TARGETS; or one, as make test-target-wasm
#
# Cargo works in a folder of its own here, so these can run beside other builds.

FIRMWARE_TARGET := thumbv7em-none-eabihf
CROSS := arm-none-eabi-
TRANSPORT := full
TARGETS := cortex-m4 neon wasm old-x86 fortran

CROSS_DIR := $(CARGO_TARGET_DIR)/cross
CROSS_CARGO := CARGO_TARGET_DIR=$(CROSS_DIR) packaging/cross-cargo.sh
# A little more inlining than opt-level z allows makes this build smaller.
BASIC_FLAGS := --cfg basic_transport -Cllvm-args=-inline-threshold=25

# $(call refresh,from,to) copies a file unless its bytes are already there.
refresh = mkdir -p $(dir $(2)) && { cmp -s $(1) $(2) || cp $(1) $(2); }

.PHONY: lib-firmware lib-wasm test-targets $(TARGETS:%=test-target-%)

lib-firmware: dist/firmware/$(TRANSPORT)/libdualstep.a
lib-wasm: dist/wasm/dualstep.wasm

build/raw/firmware-full.a build/raw/firmware-basic.a: build/raw/firmware-%.a: FORCE
	$(CROSS_CARGO) $(FIRMWARE_TARGET) rustc --lib --profile firmware $(BARE_FEATURES) \
	  --crate-type staticlib $(if $(filter basic,$*),-- $(BASIC_FLAGS))
	@$(call refresh,$(CROSS_DIR)/$(FIRMWARE_TARGET)/firmware/libdualstep.a,$@)

dist/firmware/%/libdualstep.a: build/raw/firmware-%.a packaging/seal-archive.sh
	LD=$(CROSS)ld OBJCOPY=$(CROSS)objcopy READELF=$(CROSS)readelf AR=$(CROSS)ar \
	  packaging/seal-archive.sh --host-runtime $< $@

dist/wasm/dualstep.wasm: FORCE
	RUSTFLAGS=-Ctarget-feature=+simd128 $(CROSS_CARGO) wasm32-unknown-unknown rustc --lib \
	  --profile bare $(BARE_FEATURES) --crate-type cdylib
	@$(call refresh,$(CROSS_DIR)/wasm32-unknown-unknown/bare/dualstep.wasm,$@)

test-targets:
	@failures=0; results=; for target in $(TARGETS); do \
	  if $(MAKE) --no-print-directory test-target-$$target; then result=ok; \
	  else result=FAILED; failures=1; fi; \
	  results="$$results $$target $$result"; \
	done; printf '%-10s %s\n' $$results; exit $$failures

test-target-cortex-m4 test-target-neon test-target-wasm test-target-old-x86 test-target-fortran:
	+CC='$(CC)' MAKE='$(MAKE)' CROSS_DIR=$(CROSS_DIR) bash ffi-tests/targets/$(@:test-target-%=%).sh
