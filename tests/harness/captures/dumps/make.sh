#!/bin/sh
# Writes the dumps in this folder again. They are kept in the repository so that the tests need no simulator.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"

for form in vcd fst; do
    iverilog -g2012 -DDUMP="\"icarus.$form\"" -o sim "$here/tb.v"
    vvp sim "-$form"
done
ghdl -a "$here/tb.vhd"
ghdl -r tb --vcd=ghdl.vcd --fst=ghdl.fst --wave=ghdl.ghw
verilator --binary --trace -Wno-fatal -DDUMP='"verilator.vcd"' --Mdir vcd "$@" "$here/tb.v" && vcd/Vtb
verilator --binary --trace-fst -Wno-fatal -DDUMP='"verilator.fst"' --Mdir fst "$@" "$here/tb.v" && fst/Vtb
cp ./*.vcd ./*.fst ./*.ghw "$here"
