/* Between Arduino.cpp and SPI.cpp. */
#include "ledemu.h"

namespace ledemu {
bool is_output(uint8_t number);
void lend(ledemu_pin_t clock, ledemu_pin_t data); /* to the SPI block; those lent before come back */
}
