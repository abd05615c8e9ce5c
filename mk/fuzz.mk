# make fuzz       install clang if it is missing, and run libFuzzer for FUZZ_SECONDS (default 300) on
#                 the C ABI and a tenth of that on the example's file reader. The library is built
#                 with overflow checks and debug assertions. FUZZ_JOBS sets the processes.
# make test-fuzz  the same drivers on a fixed series of inputs, against the library as it is shipped
#
# A failing input is saved under build/fuzz. To see its calls:
#     make build/fuzz/abi && FUZZ_VERBOSE=1 build/fuzz/abi FILE

FUZZ_SECONDS ?= 300
FUZZ_JOBS ?= 1
FUZZ_CC ?= clang

FUZZ_HEADERS := $(wildcard ffi-tests/fuzz/*.h) $(HOST_HEADERS)
FUZZ_READER := ffi-tests/fuzz/reader.c ffi-tests/fuzz/draw.c examples/support/matrix_market.c
FUZZ_ABI := $(filter-out %/reader.c %/seeded.c,$(wildcard ffi-tests/fuzz/*.c))
# The drivers' own arithmetic must round alike under every compiler, or inputs would not replay.
FUZZ_FLAGS := -std=c11 $(HOST_FLAGS) -O1 -g -ffp-contract=off
FUZZ_SANITIZERS := -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
COVERAGE := -Cpasses=sancov-module $(addprefix -Cllvm-args=-sanitizer-coverage-,level=3 \
  inline-8bit-counters pc-table)
# An input may take a minute and 2 GB. A larger allocation fails, as on a small machine.
LIBFUZZER := ASAN_OPTIONS=allocator_may_return_null=1:max_allocation_size_mb=256 \
  $$fuzzer -max_len=1024 -len_control=0 -timeout=60 -rss_limit_mb=2048 -malloc_limit_mb=1000000000

.PHONY: fuzz test-fuzz install-clang

test: test-fuzz

test-fuzz: build/fuzz/abi build/fuzz/reader
	build/fuzz/abi 15000
	build/fuzz/reader 5000

build/fuzz/abi: $(FUZZ_ABI) dist/libdualstep.a
build/fuzz/reader: $(FUZZ_READER)
build/fuzz/abi build/fuzz/reader: ffi-tests/fuzz/seeded.c $(FUZZ_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(FUZZ_FLAGS) $(filter %.c,$^) $(filter %.a,$^) $(SYSTEM_LIBS) -o $@

install-clang:
	command -v $(FUZZ_CC) >/dev/null && test -e "$$($(FUZZ_CC) -print-runtime-dir)" || \
	  .ci/install clang libclang-rt-dev llvm

build/fuzz/covered.a: FORCE
	$(BUILD_LIBRARIES) --profile fuzz $(CARGO_FEATURES) --crate-type staticlib -- $(COVERAGE)

build/fuzz/abi-guided: $(FUZZ_ABI) build/fuzz/covered.a
build/fuzz/reader-guided: $(FUZZ_READER)
build/fuzz/abi-guided build/fuzz/reader-guided: $(FUZZ_HEADERS) | install-clang
	@mkdir -p $(@D)
	$(FUZZ_CC) $(FUZZ_FLAGS) $(FUZZ_SANITIZERS) $(filter %.c %.a,$^) $(SYSTEM_LIBS) -o $@

# $(call run_fuzzer,target,seconds,more seeds). The corpus stays, so that a later run goes on.
run_fuzzer = mkdir -p build/fuzz/$(1)-corpus && fuzzer=build/fuzz/$(1)-guided && $(LIBFUZZER) \
  -max_total_time=$(2) $(if $(filter-out 1,$(FUZZ_JOBS)),-fork=$(FUZZ_JOBS) -ignore_timeouts=0 -ignore_ooms=0) \
  -artifact_prefix=build/fuzz/$(1)- build/fuzz/$(1)-corpus $(3)

fuzz: build/fuzz/abi-guided build/fuzz/reader-guided
	$(call run_fuzzer,reader,$$(($(FUZZ_SECONDS) / 10 + 1)),ffi-tests/demo/files)
	$(call run_fuzzer,abi,$(FUZZ_SECONDS))
