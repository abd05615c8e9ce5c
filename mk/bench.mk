# make bench        run the benchmarks and rewrite their tables and plots in docs/benchmarks/
# make bench-tune   try every candidate setting of every peer, and keep the best in benches/settings
# make bench-report rewrite the tables and plots from benches/results, and run nothing
#
# FILTER takes suites, parts of case names, or both: FILTER="latency transport/digits 1e-4".
# The peers go in the virtual environment BENCH_VENV.

BENCH_VENV ?= .venv-bench
BENCH_TOOLS := $(BENCH_VENV)/dualstep-bench.txt
BENCH_BUILD := DUALSTEP_PROFILE=$(PROFILE) DUALSTEP_FEATURES=$(FEATURES)
BENCH := $(BENCH_BUILD) CC='$(CC)' $(BENCH_VENV)/bin/python -m benches

.PHONY: bench bench-tune bench-report bench-build

$(BENCH_TOOLS): benches/requirements.txt
	test -x $(BENCH_VENV)/bin/pip || $(PYTHON) -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/pip install --quiet --requirement $<
	cp $< $@

bench-build: lib $(BENCH_TOOLS)
	$(BENCH_BUILD) $(BENCH_VENV)/bin/pip install --quiet --no-build-isolation --no-deps .

bench: bench-build
	$(BENCH) $(FILTER)

bench-tune: bench-build
	$(BENCH) --tune $(FILTER)

bench-report: bench-build
	$(BENCH) --report $(FILTER)
