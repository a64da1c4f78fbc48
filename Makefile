PYTHON ?= python3
MPI ?= mpich
VENV ?= .venv
PACKAGES := $(patsubst %/py.typed,%,$(wildcard */py.typed))

# Open MPI needs these for more ranks than cores, and in a container. MPICH ignores them.
export PRTE_MCA_rmaps_default_mapping_policy ?= :oversubscribe
export OMPI_ALLOW_RUN_AS_ROOT ?= 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM ?= 1

# Without cached bytecode, each of the tests' many ranks would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest --numprocesses 2 --dist worksteal
# The editable install links each file, so it is redone whenever the list of files changes.
FILES := $(sort $(shell find $(PACKAGES) -name '*.py'))
INSTALLED := $(VENV)/installed-$(firstword $(shell echo $(FILES) | cksum))
# A forced BLAS kernel would slow the plaintext baselines.
UNTUNED := env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE

.PHONY: install demo study-demo test test-slow lint test-newest test-sklearn test-openmpi bench results clean

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[$(MPI),dev]' --config-settings editable_mode=strict
	rm -f $(VENV)/installed-*
	touch $@

demo: install
	$(BIN)/mpirun -n 6 $(BIN)/codedfit compare diabetes --out runs/demo

study-demo: install
	$(BIN)/python examples/studies.py

test: lint
	$(PYTEST) -m "not slow"

test-slow: install
	$(PYTEST) -m slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MAKE) --no-print-directory --jobs 3 types-linux types-win32 types-darwin

types-linux: ALSO := -p benchmarks
types-%:
	$(BIN)/mypy --platform $* --cache-dir .mypy_cache/$* $(addprefix -p codedfit.,$(PACKAGES)) $(ALSO)

test-newest:
	PYTHON=$(PYTHON) MPI=$(MPI) .ci/newest

# scikit-learn's own tests of its four models. tests/as_scikit_learn.py lists those that must fail.
test-sklearn: install
	$(BIN)/python -m pytest -p tests.as_scikit_learn -p no:cacheprovider -c /dev/null -q --tb=line \
	  --pyargs $(addprefix sklearn.linear_model.tests.test_,base ridge coordinate_descent)

test-openmpi:
	$(MAKE) install MPI=openmpi VENV=.venv-openmpi
	.venv-openmpi/bin/pytest -m mpi

# The peer gets an environment of its own. Where it will not install, its row says so.
.venv-spu/installed:
	-$(PYTHON) -m venv .venv-spu && .venv-spu/bin/pip install --quiet 'spu==0.9.5' && touch $@

# PARTS names some to run alone, as in `make results PARTS="network pictures"`.
bench: install .venv-spu/installed
	$(UNTUNED) $(BIN)/python -m benchmarks $(PARTS)

results: install .venv-spu/installed
	$(UNTUNED) $(BIN)/python -m benchmarks.publish $(PARTS)

clean:
	rm -rf .venv .venv-openmpi .venv-spu build *.egg-info .mypy_cache .pytest_cache .ruff_cache
