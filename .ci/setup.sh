# Sourced by the scripts beside it. It gives them `$work`, a scratch folder, and uv on the path.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

# uv installs these environments in seconds, where pip takes minutes.
make --no-print-directory VENV="$work/tools" "$work/tools/bin/python"
python=$work/tools/bin/python
"$python" -m pip install --quiet --disable-pip-version-check uv
mkdir "$work/bin"
ln -s "$work/tools/bin/uv" "$work/bin/uv"
export PATH=$work/bin:$PATH UV_PYTHON=$python UV_PYTHON_DOWNLOADS=never

# Many tests start a process. Where bytecode is not kept, each compiles every library afresh.
unset PYTHONDONTWRITEBYTECODE
export PYTHONPYCACHEPREFIX=$work/bytecode
