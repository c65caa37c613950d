/* An MY9262 on the SPI block of an ATmega328P or 32U4, with GCK from Timer1. It shows a ramp.
 * Build it with -DMISTAKE for a driver that gets caught. */
#include <avr/io.h>
#include <avr/sleep.h>

#ifdef __AVR_ATmega32U4__
enum { LAT = _BV(PB0), DCK = _BV(PB1), DI = _BV(PB2), GCK = _BV(PB5) };
#else
enum { LAT = _BV(PB2), DCK = _BV(PB5), DI = _BV(PB3), GCK = _BV(PB1) };
#endif
enum { DATA_LATCH = 1, GLOBAL_LATCH = 3 };

/* The SPI block cannot raise LAT in mid-byte, so a word's low byte is sent by hand. */
static void send(uint16_t word, uint8_t instruction) {
    SPCR = _BV(SPE) | _BV(MSTR);
    SPDR = word >> 8;
    loop_until_bit_is_set(SPSR, SPIF);
    (void)SPDR;
#ifndef MISTAKE
    SPCR = 0; /* until now, PORTB has had no say over DCK and DI */
#endif
    for (uint8_t left = 8, byte = word & 0xFF; left; left--, byte <<= 1) {
        if (left == instruction) PORTB |= LAT;
        PORTB = byte & 0x80 ? PORTB | DI : PORTB & ~DI;
        PORTB |= DCK;
        PORTB &= ~DCK;
    }
    PORTB &= ~LAT;
}

int main(void) {
    DDRB = LAT | DCK | DI | GCK;
    TCCR1A = _BV(COM1A0); /* toggle on every cycle: 8 MHz */
    TCCR1B = _BV(WGM12) | _BV(CS10);
    for (int8_t output = 15; output >= 0; output--) send(4096u * output + 255, output ? DATA_LATCH : GLOBAL_LATCH);
    for (;;) sleep_mode();
}
