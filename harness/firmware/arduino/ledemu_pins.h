/* Between Arduino.cpp and SPI.cpp. */
#include "ledemu.h"

namespace ledemu {
void lend(ledemu_pin_t clock, ledemu_pin_t data); /* to the SPI block; those lent before come back */
}
