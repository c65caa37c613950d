/* Firmware for a real MCU: it lights an MP3313, and lights it again after it has latched off from heat.
 * Build it with -DMISTAKE for firmware that stays dark. In a product, these three would be the HAL. */
#include "ledemu.h"

static void set(uint8_t address, uint8_t value) { ledemu_i2c_write(0x36, (uint8_t[]){address, value}, 2); }

static uint8_t get(uint8_t address) {
    uint8_t value = 0;
    ledemu_i2c_write_read(0x36, &address, 1, &value, 1);
    return value;
}

static void pause_ms(unsigned ms) { ledemu_delay_ms(ms); }

enum { ENABLE = 0x10, PROTECTION = 0x1E, FAULTS = 0x1F, OVERHEATED = 0x04 };

int main(void) {
    set(PROTECTION, 0x41); /* latch off when too hot */
    for (;;) {
        pause_ms(20);
        if (!(get(FAULTS) & OVERHEATED)) continue;
        while (get(FAULTS) & OVERHEATED) pause_ms(20);
#ifndef MISTAKE
        set(ENABLE, 0x0E); /* the latch holds until EN has been cleared */
#endif
        set(ENABLE, 0x0F);
    }
}
