#include "Wire.h"

#include "ledemu.h"

TwoWire Wire;

uint8_t TwoWire::transfer(uint8_t address, bool reading, uint8_t length, bool stop) {
    if (!begun) {
        fputs("ledemu: Wire is used before Wire.begin()\n", stderr);
        exit(1);
    }
    const ledemu_i2c_message message = {(uint8_t)(address & 0x7F), reading, length, reading ? in : out};
    ledemu_i2c_setup(LEDEMU_FIRST_BUS, hertz);
    switch (ledemu_i2c_transfer(&message, 1, stop)) {
    case LEDEMU_OK: return 0;
    case LEDEMU_ABSENT: return delayMicroseconds(100), 2;
    case LEDEMU_NACK_ADDRESS: return 2;
    case LEDEMU_NACK_DATA: return 3;
    case LEDEMU_TIMEOUT: return timed_out = true, 5;
    default: return 4;
    }
}

uint8_t TwoWire::endTransmission(bool stop) {
    const uint8_t result = transfer(target, false, queued, stop);
    queued = 0;
    return result;
}

uint8_t TwoWire::requestFrom(int address, int count, bool stop) {
    const uint8_t length = (uint8_t)constrain(count, 0, BUFFER_LENGTH);
    taken = 0;
    return received = length && transfer((uint8_t)address, true, length, stop) == 0 ? length : 0;
}

uint8_t TwoWire::requestFrom(int address, int count, uint32_t first, uint8_t size_of_first, bool stop) {
    if (size_of_first) {
        beginTransmission(address);
        for (int n = min(size_of_first, 3); n--;) write((uint8_t)(first >> 8 * n));
        endTransmission(false);
    }
    return requestFrom(address, count, stop);
}
