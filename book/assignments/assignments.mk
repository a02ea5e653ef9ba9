# The course: see book/appendix/teaching.md. Included by the Makefile, and run from its folder.

PYTHON ?= python3
COURSE ?= course
TIMEOUT ?= 60
JOBS ?= 1

GRADING := .venv-grading
COURSEWORK := PYTHONPATH=book/assignments $(GRADING)/bin/python -m coursework

.PHONY: assignments grade test-assignments

assignments: $(GRADING)/.installed
	rm -rf build/assignments
	$(COURSEWORK) release build/assignments

grade: $(GRADING)/.installed
	$(COURSEWORK) grade "$(COURSE)" --timeout $(TIMEOUT) --jobs $(JOBS)

test-assignments: $(GRADING)/.installed
	$(GRADING)/bin/python -m pytest book/assignments/tests

# nbgrader slows every import of nbformat, so it stays out of the book's environment.
$(GRADING)/.installed: book/assignments/requirements.txt pyproject.toml
	$(PYTHON) -m venv $(GRADING)
	$(GRADING)/bin/python -m pip install --quiet -r book/assignments/requirements.txt -e ".[grading]"
	touch $@
