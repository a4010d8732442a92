PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

PYTEST := pytest -q -n auto --maxprocesses 4
UV := UV_PYTHON_DOWNLOADS=never $(BIN)/uv --quiet

.PHONY: demo docs test test-slow test-lowest test-newest test-cluster test-embeddings lint

demo: $(VENV)/.with-package
	$(BIN)/mirdask demo

test: $(VENV)/.with-test
	$(BIN)/$(PYTEST) -m 'not slow'

test-slow: $(VENV)/.with-test
	$(BIN)/$(PYTEST) -m slow

docs: $(VENV)/.with-docs
	$(BIN)/mkdocs build --strict

# Only what users install is held down. The test tools are as new as that allows.
test-lowest: $(BIN)/uv
	$(UV) venv --clear --python $(BIN)/python $(VENV)/lowest
	$(UV) pip compile --python $(VENV)/lowest --resolution lowest-direct --no-deps \
		--extra s3 --extra slurm pyproject.toml > $(VENV)/lowest/pins.txt
	$(UV) pip install --python $(VENV)/lowest --compile-bytecode \
		--constraint $(VENV)/lowest/pins.txt --editable '.[test]'
	$(VENV)/lowest/bin/$(PYTEST)

test-newest: $(BIN)/uv
	$(UV) venv --clear --python "$$(.ci/newest-python)" $(VENV)/newest
	$(UV) pip install --python $(VENV)/newest --compile-bytecode --editable '.[test]'
	$(VENV)/newest/bin/python --version
	$(VENV)/newest/bin/$(PYTEST)

# As root, with Debian's slurmctld, slurmd, slurm-client, munge, gridengine-master, gridengine-exec
# and iproute2. Nothing inside the namespaces reaches a network, so the wheels are fetched first.
test-cluster: $(VENV)/.with-test
	$(BIN)/python -m pip wheel --quiet --wheel-dir $(VENV)/wheels '.[slurm]'
	MIRDASK_TEST_WHEELS=$(abspath $(VENV)/wheels) \
		unshare --net --pid --uts --ipc --mount-proc --kill-child \
		bash -c '$(abspath $(BIN))/pytest -q tests/batch $(TESTS); exit $$?'

# An environment of its own, so that the other targets prove that nothing else needs torch.
test-embeddings: | $(BIN)/python
	$(BIN)/python -m venv $(VENV)/embeddings
	$(VENV)/embeddings/bin/python -m pip install --quiet torch==2.13.0 pytest pytest-xdist hypothesis \
		--editable '.[embeddings]'
	$(VENV)/embeddings/bin/pytest -q tests/embedding

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.with-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
