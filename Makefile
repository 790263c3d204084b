# Each target sets up what it needs, in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint zip

demo: $(VENV)/has-viewer
	$(BIN)/blindunmix demo

test: $(VENV)/has-test
	$(BIN)/python -m pytest $(PYTEST_ARGS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@# mypy names the package after its folder, and a clone may be called anything.
	link="$$(mktemp -d)/blindunmix" && ln -s "$(CURDIR)" "$$link" && trap 'rm "$$link"' EXIT && \
		$(BIN)/mypy $(addprefix "$$link"/,__init__.py __main__.py solver plugin)

zip: $(BIN)/pip
	$(BIN)/python scripts/build_zip.py dist

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-viewer: EXTRAS = viewer
$(VENV)/has-test: EXTRAS = viewer,cluster,test
$(VENV)/has-lint: EXTRAS = viewer,cluster,lint
$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable ".[$(EXTRAS)]"
	touch $@
