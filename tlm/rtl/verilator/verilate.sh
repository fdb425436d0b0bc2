#!/usr/bin/env bash
# verilate.sh USER_FOLDER MODULE [VERILATOR_OPTION...]
#
# Prints the path of a shared object that holds MODULE, and builds it unless it has been built from
# the same sources and options before. The build calls this for the default geometries, and a run
# for the ones that it needs. If USER_FOLDER has MODULE.sv, its files take the place of ours.
#
# With no cache folder to write to, a second line says "temporary": the caller removes the file.
set -euo pipefail
shopt -s nullglob
export LC_ALL=C

here=$(cd "$(dirname "$0")" && pwd)
user=$1 module=$2
shift 2

fail() { echo "faultline: $*" >&2; exit 1; }

sources=("$here"/*.sv "$here"/*.h "$here/nets.vlt")
if [ -f "$user/$module.sv" ]; then sources+=("$user"/*.{sv,svh,v,vh}); fi
digest=$({ echo "$*"; cat "${sources[@]}" "$0" "$here/runtime.a"; } | sha256sum)
name=$module-${digest:0:24}.so
cache=${FAULTLINE_RTL_CACHE:-${XDG_CACHE_HOME:-${HOME:-/nonexistent}/.cache}/faultline/rtl}

use_if_built() { if [ -s "$1/$name" ]; then echo "$1/$name"; exit 0; fi; }
use_if_built "$here/models"
use_if_built "$cache"

for tool in verilator g++; do
  command -v $tool > /dev/null || fail "a new RTL geometry needs $tool: install the package $tool"
done
version=$(< "$here/verilator-version")
[ "$(verilator --version | cut -d ' ' -f 2)" = "$version" ] ||
  fail "a new RTL geometry needs Verilator $version, which Faultline was built with"

if mkdir -p "$cache" 2> /dev/null && [ -w "$cache" ]; then
  # The lock only spares the points of a sweep from building the same thing; the rename is atomic.
  exec 9> "$cache/$name.lock"
  flock 9 || true
  use_if_built "$cache"
else
  cache=
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
for source in "${sources[@]}"; do cp -f "$source" "$work"; done
echo "faultline: verilating $module $*" >&2

case " $* " in *" --coverage"*) optimise=-O0 ;; *) optimise=-O2 ;; esac
(
  cd "$work"
  # Loops stay loops, so the time to build hardly depends on the geometry.
  verilator --cc --assert -Wall -Wno-fatal -O3 --unroll-count 8 --x-assign fast \
    --prefix Vtop --Mdir . --top-module "$module" -y . "$@" nets.vlt ./*_pkg.sv "$module.sv"
  {
    printf '#include "%s"\n' Vtop*.cpp runtime.h
    echo 'extern "C" [[gnu::visibility("default")]] faultline::RtlModel* faultline_rtl_model() {'
    echo '  return new faultline::VerilatedTop<Vtop>;'
    echo '}'
  } > model.cpp
  include=$(verilator --getenv VERILATOR_ROOT)/include
  ${CMAKE_CXX_COMPILER_LAUNCHER:-} g++ -std=c++17 $optimise -w -fPIC -fvisibility=hidden \
    -I "$include" -I "$include/vltstd" -c model.cpp
  g++ -shared -s -pthread model.o "$here/runtime.a" -o "$name"
) >&2

if [ -n "$cache" ]; then
  cp "$work/$name" "$cache/$name.$$"
  mv "$cache/$name.$$" "$cache/$name"
  rm -f "$cache/$name.lock"
  echo "$cache/$name"
else
  kept=$(mktemp)
  cp "$work/$name" "$kept"
  printf '%s\ntemporary\n' "$kept"
fi
