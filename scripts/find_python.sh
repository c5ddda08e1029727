#!/bin/sh
# Prints the path of a Python 3.12 or newer, preferring the tested versions, or nothing if there is none.
versions="${PYENV_ROOT:-$HOME/.pyenv}/versions"
for candidate in python3.12 python3.13 "$versions"/3.12*/bin/python "$versions"/3.13*/bin/python python3 python; do
    "$candidate" -c 'import sys, venv; sys.version_info >= (3, 12) or sys.exit(1); print(sys.executable)' 2>/dev/null && exit 0
done
uv python find '>=3.12' 2>/dev/null || true
