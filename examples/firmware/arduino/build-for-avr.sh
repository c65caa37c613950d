#!/bin/sh
# build-for-avr.sh MCU SKETCH.ino OUTPUT.elf [FLAGS]: builds a sketch with Debian's arduino-core-avr.
# The IDE and arduino-cli make an .elf too, and ledemu runs that just the same.
set -eu
mcu=$1 sketch=$2 output=$3
shift 3
home=/usr/share/arduino/hardware/arduino/avr
core=$home/cores/arduino wire=$home/libraries/Wire/src spi=$home/libraries/SPI/src
case $mcu in
atmega32u4) board="-I$home/variants/leonardo -DUSB_VID=0x2341 -DUSB_PID=0x8036" ;;
*) board="-I$home/variants/standard" ;;
esac
flags="-mmcu=$mcu -Os -w -ffunction-sections -fdata-sections -DF_CPU=16000000L -DARDUINO=10819 -DDECIMAL_DIG=17"
flags="$flags $board -I$core -I$wire -I$spi"
cxx="avr-g++ -std=gnu++11 -fno-exceptions -fno-threadsafe-statics -fpermissive"

library=$(dirname "$output")/core-$mcu
if [ ! -f "$library/core.a" ]; then
    mkdir -p "$library"
    (
        cd "$library"
        avr-gcc $flags -c $core/*.c $wire/utility/twi.c
        avr-gcc $flags -c $core/wiring_pulse.S -o pulse.o
        $cxx $flags -c $core/*.cpp $wire/Wire.cpp $spi/SPI.cpp
        avr-ar rcs core.a ./*.o
    )
fi
$cxx $flags "$@" -include Arduino.h -x c++ "$sketch" -x none "$library/core.a" -Wl,--gc-sections -o "$output"
