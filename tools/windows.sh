#!/usr/bin/env bash
# Runs Windows's own Python, with Windows's wheels, under Wine. The arguments are that Python's:
#
#   tools/windows.sh -m pytest -m "not slow"
#   tools/windows.sh -m evo demo
#
# It needs Debian's wine and wine64, and micromamba. The first run installs everything else in
# $WATERFRONT_WINDOWS.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
home=${WATERFRONT_WINDOWS:-$checkout/.windows}
python=$home/python
export WINEPREFIX=$home/wine WINEDEBUG=-all LC_ALL=C.UTF-8

if [ ! -e "$home/ready" ]; then
  rm -rf "$python"
  micromamba create --yes --quiet --prefix "$python" \
    --platform win-64 --channel conda-forge python=3.12
  rm -f "$python/DLLs/_wmi.pyd" # Wine 8 cannot run this module.
  python3 -m venv "$home/installer"
  "$home/installer/bin/pip" install --quiet uv
  "$home/installer/bin/uv" pip install --quiet \
    --python-platform x86_64-pc-windows-msvc --python-version 3.12 \
    --only-binary :all: --no-binary waterfront \
    --target "$python/Lib/site-packages" --constraint "$checkout/constraints.txt" \
    --editable "${checkout}[epanet23,gis,cluster]" hypothesis playwright pytest pytest-xdist
  sed -i 's/hasattr(_winapi, "CopyFile2")/False/' "$python/Lib/shutil.py" # Wine 8 lacks it.
  wine winecfg -v win10
  touch "$home/ready"
fi

WINEPATH="$(winepath --windows "$python");$(winepath --windows "$python/Library/bin")"
PYTHONPATH=$(winepath --windows "$checkout")
export WINEPATH PYTHONPATH WINEDLLOVERRIDES=ucrtbase=n
export PYTEST_ADDOPTS='-k "not a_cluster"' # Dask's scheduler never starts under Wine 8
wine "$python/python.exe" "$@" </dev/null 2>&1 | cat # Wine's console needs pipes
