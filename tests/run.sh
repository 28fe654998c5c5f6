#!/usr/bin/env bash
# Sets up .venv-test and runs the tests. Arguments go to pytest.
# PANDAS=2.2 picks that pandas; the default is the newest.
set -euo pipefail
cd "$(dirname "$0")/.."

[ -x .venv-test/bin/python ] || "${PYTHON:-python3}" -m venv .venv-test
pip=(.venv-test/bin/python -m pip --quiet --disable-pip-version-check)
"${pip[@]}" install --editable ".[test]" "pandas==${PANDAS:-3}.*"

if command -v Rscript >/dev/null; then
  # rpy2 3.6 builds against an R below 4.5, but then fails at import.
  rpy2=$(Rscript -e 'cat(if (getRversion() < "4.5") "rpy2==3.5.17" else "rpy2>=3.6")')
  "${pip[@]}" install "$rpy2" || echo "$rpy2 did not install, so the live R tests will be skipped." >&2
fi

.venv-test/bin/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup "$@"
