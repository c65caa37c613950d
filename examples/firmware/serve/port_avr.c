/* The client's port on an ATmega328P at 16 MHz: the UART, polled, at 115200 baud. */
#include <avr/io.h>
#include <util/delay.h>

#include "ledemu.h"

void ledemu_port_write(const uint8_t *data, size_t length) {
    if (!UCSR0B) UBRR0 = 16, UCSR0A = _BV(U2X0), UCSR0B = _BV(RXEN0) | _BV(TXEN0);
    while (length--) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *data++;
    }
}

int ledemu_port_read(uint8_t *data, size_t most, uint16_t timeout_ms) {
    (void)most;
    for (uint32_t waits = timeout_ms * 100UL; waits; waits--) {
        if (UCSR0A & _BV(RXC0)) return *data = UDR0, 1;
        _delay_us(10);
    }
    return 0;
}

void ledemu_port_stop(ledemu_status why) { (void)why; /* carry on: the calls fail until the board is back */ }
