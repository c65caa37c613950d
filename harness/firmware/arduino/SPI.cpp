#include "SPI.h"

#include "ledemu_pins.h"

SPIClass SPI;

static const ledemu_spi &wires() {
    static const ledemu_spi found = {ledemu_mcu_pin("SCK"), ledemu_mcu_pin("MOSI"), ledemu_mcu_pin("MISO"), 0, 0};
    return found;
}

static uint32_t mirrored(uint32_t value, uint8_t bits) {
    uint32_t result = 0;
    for (; bits--; value >>= 1) result = result << 1 | (value & 1);
    return result;
}

void SPIClass::begin() {
    begun = true;
    if (!ledemu::is_output(SS)) digitalWrite(SS, HIGH), pinMode(SS, OUTPUT); // as the AVR library does
    ledemu::lend(wires().clock, wires().out);
    pinMode(SCK, OUTPUT);
    pinMode(MOSI, OUTPUT);
    beginTransaction(settings);
}

void SPIClass::end() {
    begun = false;
    ledemu::lend(LEDEMU_NO_PIN, LEDEMU_NO_PIN);
}

void SPIClass::beginTransaction(SPISettings wanted) {
    settings = wanted;
    if (begun) ledemu_write(wires().clock, settings.mode & SPI_MODE2);
}

void SPIClass::setClockDivider(uint8_t divider) {
    static const uint8_t ratios[] = {4, 16, 64, 128, 2, 8, 32, 64};
    settings.hertz = F_CPU / ratios[divider & 7];
}

uint32_t SPIClass::shift(uint32_t value, uint8_t bits) {
    if (!begun) {
        fputs("ledemu: SPI is used before SPI.begin()\n", stderr);
        exit(1);
    }
    ledemu_spi spi = wires();
    spi.mode = settings.mode >> 2 & 3, spi.hz = settings.hertz;
    if (settings.order == MSBFIRST) return ledemu_shift(&spi, value, bits);
    return mirrored(ledemu_shift(&spi, mirrored(value, bits), bits), bits);
}

void SPIClass::transfer(void *data, size_t length) {
    for (uint8_t *at = static_cast<uint8_t *>(data); length--; at++) *at = transfer(*at);
}
