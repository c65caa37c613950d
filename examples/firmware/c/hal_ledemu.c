/* The only file that differs from the build for the real board. */
#include "hal.h"
#include "ledemu.h"

static ledemu_pin_t pins[3];

void hal_init(void) {
    pins[PIN_DI] = ledemu_pin("DI");
    pins[PIN_DCK] = ledemu_pin("DCK");
    pins[PIN_LAT] = ledemu_pin("LAT");
    ledemu_clock(ledemu_pin("GCK"), 16000000);
}

void hal_write(hal_pin pin, bool level) { ledemu_write(pins[pin], level); }

void hal_sleep_ms(unsigned ms) { ledemu_delay_ms(ms); }
