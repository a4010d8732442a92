PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

PYTEST := pytest -q -n auto --maxprocesses 4
UV := UV_PYTHON_DOWNLOADS=never $(BIN)/uv --quiet

.PHONY: demo docs lint test test-slow test-newest test-lowest test-cluster test-embeddings \
	test-release environments

demo: $(VENV)/.with-package
	$(BIN)/mirdask demo

docs: $(VENV)/.with-docs
	$(BIN)/mkdocs build --strict

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: $(VENV)/.with-test
	$(BIN)/$(PYTEST) -m 'not slow'

test-slow: $(VENV)/.with-test
	$(BIN)/$(PYTEST) -m slow

# The whole suite, on the newest Python that is installed and the newest libraries.
test-newest: $(VENV)/newest/.installed
	$(VENV)/newest/bin/python --version
	$(VENV)/newest/bin/$(PYTEST) --durations 15

# The fast tests, and the slow ones at a library's boundary, on the lowest declared versions.
LOWEST_TESTS ?= not slow or boundary
test-lowest: $(VENV)/lowest/.installed
	$(VENV)/lowest/bin/$(PYTEST) -m '$(LOWEST_TESTS)'

# Run this as root, with Debian's slurmctld, slurmd, slurm-client, munge, gridengine-master,
# gridengine-exec and iproute2. The namespaces reach no network, so the wheels are fetched first.
test-cluster: $(VENV)/.with-test
	$(BIN)/python -m pip wheel --quiet --wheel-dir $(VENV)/wheels '.[slurm]'
	MIRDASK_TEST_WHEELS=$(abspath $(VENV)/wheels) \
		unshare --net --pid --uts --ipc --mount-proc --kill-child \
		bash -c '$(abspath $(BIN))/pytest -q tests/cluster/batch/live $(TESTS); exit $$?'

test-embeddings: $(VENV)/embeddings/.installed
	$(VENV)/embeddings/bin/pytest -q tests/features/pretrained

# The full matrix, for a release or a change of dependencies: every test in every environment.
test-release: lint docs test test-slow test-newest test-embeddings test-cluster
	$(MAKE) test-lowest LOWEST_TESTS=

# Installs what the other test targets need, and runs nothing.
environments: $(VENV)/newest/.installed $(VENV)/lowest/.installed $(VENV)/embeddings/.installed

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.with-package: pyproject.toml | $(BIN)/uv
	$(UV) pip install --python $(VENV) --editable .
	@touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/uv
	$(UV) pip install --python $(VENV) --editable '.[$*]'
	@touch $@

$(VENV)/newest/.installed: pyproject.toml | $(BIN)/uv
	$(UV) venv --clear --python "$$(.ci/newest-python)" $(@D)
	$(UV) pip install --python $(@D) --editable '.[test]'
	@touch $@

# Only what users install is held down. The test tools are as new as that allows.
$(VENV)/lowest/.installed: pyproject.toml | $(BIN)/uv
	$(UV) venv --clear --python $(BIN)/python $(@D)
	$(UV) pip compile --python $(@D) --resolution lowest-direct --no-deps \
		--extra s3 --extra slurm pyproject.toml > $(@D)/pins.txt
	$(UV) pip install --python $(@D) --constraint $(@D)/pins.txt --editable '.[test]'
	@touch $@

# An environment of its own, so that the other targets prove that nothing else needs torch.
# pip installs torch, because pip's configuration may point to a small build for the CPU.
$(VENV)/embeddings/.installed: pyproject.toml | $(BIN)/uv
	$(BIN)/python -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --no-compile torch==2.13.0
	$(UV) pip install --python $(@D) pytest pytest-xdist hypothesis --editable '.[embeddings]'
	@touch $@
