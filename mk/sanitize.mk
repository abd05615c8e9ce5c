# make test-sanitize  the C and C++ hosts and the fuzz drivers under AddressSanitizer and UBSan, and
#                     then the ABI's driver and ffi-tests/borrowing.c under Valgrind
#
# The sanitizers see the hosts, the C++ layer and the library's calls of memcpy. Valgrind also sees
# the library's own loads and stores, but has no AVX-512.

SANITIZERS := -O0 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all
SANITIZED_C := $(C_HOSTS:%=build/sanitized/%)
# Eigen's templates take longer to compile with sanitizers than all the rest together.
SANITIZED_CPP := $(addprefix build/sanitized/,$(filter-out $(EIGEN_HOSTS),$(CPP_HOSTS)))
SANITIZED_LIBS := $(SUPPORT:build/%=build/sanitized/%) dist/libdualstep.a
SANITIZED_FUZZ := build/sanitized/fuzz/abi build/sanitized/fuzz/reader

.PHONY: test-sanitize test-valgrind

test: test-sanitize

test-sanitize: $(SANITIZED_C:build/%=run/%) $(if $(HAS_CXX),$(SANITIZED_CPP:build/%=run/%)) \
  $(SANITIZED_FUZZ) test-valgrind
	build/sanitized/fuzz/abi 1000
	ASAN_OPTIONS=allocator_may_return_null=1 build/sanitized/fuzz/reader 1000

ifneq ($(shell command -v valgrind),)
VALGRIND := valgrind --quiet --error-exitcode=1 --exit-on-first-error=yes

test-valgrind: build/fuzz/abi build/ffi-tests/borrowing
	$(VALGRIND) build/fuzz/abi 400
	$(VALGRIND) build/ffi-tests/borrowing
else
test-valgrind:
	$(call skip,it needs Valgrind)
endif

build/sanitized/%.o: %.c $(HOST_HEADERS)
	@mkdir -p $(@D)
	$(CC) -std=c11 $(HOST_FLAGS) $(SANITIZERS) -c $< -o $@

$(SANITIZED_C): %: %.o $(SANITIZED_LIBS)
	$(CC) $(SANITIZERS) $^ $(SYSTEM_LIBS) -o $@

$(SANITIZED_CPP): build/sanitized/%: %.cpp $(HOST_HEADERS) $(SANITIZED_LIBS)
	@mkdir -p $(@D)
	$(CXX) -std=c++17 -fno-exceptions -fno-rtti $(HOST_FLAGS) $(SANITIZERS) $< $(SANITIZED_LIBS) \
	  $(SYSTEM_LIBS) -o $@

build/sanitized/fuzz/abi: $(FUZZ_ABI) dist/libdualstep.a
build/sanitized/fuzz/reader: $(FUZZ_READER)
$(SANITIZED_FUZZ): ffi-tests/fuzz/seeded.c $(FUZZ_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(FUZZ_FLAGS) $(SANITIZERS) $(filter %.c,$^) $(filter %.a,$^) $(SYSTEM_LIBS) -o $@
