PYTHON ?= python3
BIN := .venv/bin
KC := $(BIN)/kc
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal
PAPER := results/paper
DIMENSION := table1 table2 table3 table4
NOISY := table5 table6 table7
PRINTED := $(DIMENSION) $(NOISY) figure1
COMMITTED := build/committed

.PHONY: run ds-ucb install dependencies package test test-old-cpu guides lint tables reproduce studies claims budget bench

# pip would spend half of its time on the bytecode of modules that are never imported. Instead,
# Python keeps the bytecode of those that are, even where the environment says not to.
export PYTHONDONTWRITEBYTECODE :=

# A first run is mostly compiling, which each worker would repeat. So it takes one core, while
# another finishes the installation.
run: .venv/.installed
	@$(MAKE) --no-print-directory --jobs 2 ds-ucb install

ds-ucb: .venv/.installed
	$(KC) run configs/ds_ucb.yaml --jobs 1

install: .venv/.bytecode

# setuptools warns at length of every editable install.
INSTALL := PYTHONWARNINGS='ignore:Editable installation' $(BIN)/python -m pip install --quiet --no-compile
REQUIREMENTS := import configparser; setup = configparser.ConfigParser(); setup.read("setup.cfg"); \
  print(setup["options"]["install_requires"])

# The latest pip comes first, since it installs the rest far sooner than Python's own does. A pip
# that is there already fetches it, which saves the seconds that `venv` takes to set one up.
HAS_PIP = $(shell $(PYTHON) -m pip --help 2> /dev/null | grep -e '--python ')
.venv/pyvenv.cfg:
	$(PYTHON) -m venv $(if $(HAS_PIP),--without-pip,--upgrade-deps) .venv

$(BIN)/pip: | .venv/pyvenv.cfg
	test -x $@ || $(PYTHON) -m pip --python $(BIN)/python install --quiet --no-compile pip

# The package is built while its dependencies are fetched.
.venv/.installed: setup.cfg | $(BIN)/pip
	@$(MAKE) --no-print-directory --jobs 2 dependencies package
	touch $@

dependencies:
	$(BIN)/python -c '$(REQUIREMENTS)' > .venv/requirements.txt
	$(INSTALL) --requirement .venv/requirements.txt

package:
	$(INSTALL) --no-deps --editable .

# Importing what the commands use writes its bytecode. Numba imports most of itself to compile.
IMPORTED := kc_cli.api, kc_cli.cli.select, kc_cli.reports.paper, highspy, numba, scipy.sparse.csgraph, \
  scipy.spatial, matplotlib.backends.backend_pdf, fontTools.subset, yaml
.venv/.bytecode: .venv/.installed
	$(BIN)/python -m compileall -q kc_cli kc_launcher.py
	$(BIN)/python -c 'import $(IMPORTED); numba.njit(lambda: 0)()'
	touch $@

.venv/.test: setup.cfg | $(BIN)/pip
	$(INSTALL) --editable '.[test]'
	touch $@ .venv/.installed

.venv/.lint: setup.cfg | $(BIN)/pip
	$(INSTALL) --editable '.[lint]'
	touch $@ .venv/.installed

# BLAS's idle threads spin, on cores that the other tests need.
test test-old-cpu: export OPENBLAS_NUM_THREADS := 1
test: .venv/.test
	$(PYTEST)

# Tests of results that must be the same on every machine. They are few, since their kernels are
# compiled anew. OLD_CPU_TESTS=tests runs the whole suite so.
OLD_CPU_TESTS ?= tests/datasets/test_generated.py \
  tests/algorithms/test_traversal.py::test_near_ties_are_decided_alike_on_any_processor \
  'tests/experiments/test_runner.py::test_an_algorithm_still_gives_its_stored_rows[ds_ucb]' \
  'tests/experiments/test_runner.py::test_an_algorithm_still_gives_its_stored_rows[ns_ts]'
# NumPy names the extensions that it can do without, which differ by version and architecture.
NUMPY_EXTENSIONS := import numpy; print(*numpy.show_config("dicts")["SIMD Extensions"].get("found", []))

# Numba, NumPy, OpenBLAS and glibc's mathematics, each as on a processor without AVX or FMA.
test-old-cpu: export NUMBA_CPU_NAME := generic
ifeq ($(shell uname -m),x86_64)
test-old-cpu: export OPENBLAS_CORETYPE := Nehalem
test-old-cpu: export GLIBC_TUNABLES := glibc.cpu.hwcaps=-AVX,-AVX2,-FMA,-FMA4
endif
test-old-cpu: .venv/.test
	NPY_DISABLE_CPU_FEATURES="$$($(BIN)/python -c '$(NUMPY_EXTENSIONS)')" $(PYTEST) $(OLD_CPU_TESTS)

guides: .venv/.test
	$(BIN)/python -m tests.guides

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

tables: install
	$(KC) tables $(PAPER) --out results/tables
	cp results/tables/overview.png docs/overview.png

# These recompute every row. With FORCE= they resume instead.
FORCE ?= --force

# Outside a git clone, the rows as they stand are taken for the committed ones. A row that
# differs is a finding, and no failure of this target.
reproduce: install
	$(KC) data fetch
	rm -rf $(COMMITTED) && mkdir -p $(COMMITTED)
	git archive --output $(COMMITTED)/rows.tar HEAD $(PAPER) 2> /dev/null || \
	  tar -cf $(COMMITTED)/rows.tar $(PAPER)
	tar -xf $(COMMITTED)/rows.tar -C $(COMMITTED)
	$(KC) batch $(PRINTED:%=configs/paper/%.yaml) --out $(PAPER) $(FORCE)
	$(MAKE) --no-print-directory tables
	$(KC) compare $(PRINTED:%=$(PAPER)/%) --with $(COMMITTED)/$(PAPER) || test $$? = 1

studies: install
	$(KC) data fetch
	$(KC) batch $(DIMENSION:%=configs/paper/%.yaml) --set sweep.instance_seed=0..19 \
	  --set repetitions=1 --out $(PAPER)/spread $(FORCE)
	for name in $(NOISY); do \
	  $(KC) bounds configs/paper/$$name.yaml --set sweep.instance_seed=0..199 \
	    --out $(PAPER)/spread/$$name || exit; \
	done
	$(KC) bounds configs/paper/table5.yaml --set sweep.instance_seed=0..199 \
	  --set noise_variance=0.001 --out $(PAPER)/spread/table5_quiet
	$(KC) batch configs/study/*.yaml --out $(PAPER)/study $(FORCE)
	for config in configs/study/*.yaml; do \
	  $(KC) bounds $$config --out $(PAPER)/study/$$(basename $$config .yaml) || exit; \
	done
	$(MAKE) tables

claims: install
	$(KC) data fetch
	$(KC) batch configs/claims/*.yaml --out $(PAPER)/claims $(FORCE)
	$(KC) batch configs/readings/*.yaml --out $(PAPER)/readings $(FORCE)
	$(KC) run configs/paper/example.yaml --out $(PAPER)/example $(FORCE)
	$(KC) bounds configs/paper/example.yaml --out $(PAPER)/example
	$(MAKE) tables

budget: install
	$(KC) data fetch
	$(KC) batch configs/budget/*.yaml --out $(PAPER)/budget $(FORCE)
	$(MAKE) tables

BENCHMARKS := exact_greedy exact_sizes exact_batches exact_paths cover mean constraints roads siting subsets budget ablation stated_noise waiting reading compiling kernels runner errors overcount

bench: install
	$(INSTALL) --editable '.[bench]'
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit; done
