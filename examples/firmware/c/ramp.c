/* A bit-banged MY9262 driver: it fades in a ramp over the outputs, at half the current.
 * Build it with -DMISTAKE for a driver that gets caught. */
#include <stdint.h>

#include "hal.h"

#ifndef CHIPS
#define CHIPS 1
#endif
#ifndef FRAMES
#define FRAMES 8
#endif

enum { DATA_LATCH = 1, GLOBAL_LATCH = 3, WRITE_COMMAND = 11, ENABLE_WRITE = 15 };

/* One word for each chip. The instruction is the number of last clocks for which LAT is high. */
static void send(uint16_t word, int instruction) {
    for (int left = 16 * CHIPS; left > 0; left--) {
        if (left == instruction) hal_write(PIN_LAT, true);
        hal_write(PIN_DI, word >> (left - 1) % 16 & 1);
        hal_write(PIN_DCK, true);
        hal_write(PIN_DCK, false);
    }
    hal_write(PIN_LAT, false);
}

int main(void) {
    hal_init();
#ifndef MISTAKE
    send(0, ENABLE_WRITE);
#endif
    send(0x0200, WRITE_COMMAND); /* a gain of 33/65 */
    for (long frame = 1; frame <= FRAMES; frame++) {
        for (int output = 15; output >= 0; output--)
            send((uint16_t)(4096L * output * frame / FRAMES), output ? DATA_LATCH : GLOBAL_LATCH);
        hal_sleep_ms(5);
    }
    return 0;
}
