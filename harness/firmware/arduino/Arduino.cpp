#include "Arduino.h"

#include "ledemu_pins.h"

namespace {

const uint32_t CALL_NS = 3500;    // what digitalWrite() and digitalRead() take on an Uno
const uint64_t WATCH_NS = 100000; // between looks at the pins that interrupt
const uint64_t NEVER = UINT64_MAX;

struct Pin {
    ledemu_pin_t net;
    bool found, output, level, pulled, seen;
    float pwm_hertz;
    uint32_t pwm[3]; // as last sent; pwm[0] is 0 once the pin has been written since
    void (*handler)();
    int trigger;
    uint64_t tone_ends;
};

Pin pins[256];
ledemu_pin_t lent[2] = {LEDEMU_NO_PIN, LEDEMU_NO_PIN};
int pwm_bits = 8;
bool watching, masked;
uint64_t next_look;

Pin &pin_at(uint8_t number) {
    Pin &pin = pins[number];
    if (!pin.found) {
        char name[8];
        snprintf(name, sizeof name, "D%d", number);
        pin.net = ledemu_mcu_pin(name), pin.found = true, pin.tone_ends = NEVER;
    }
    return pin;
}

bool is_lent(const Pin &pin) { return pin.net != LEDEMU_NO_PIN && (pin.net == lent[0] || pin.net == lent[1]); }

// As on an AVR, the level of an input is its pull-up.
void show(Pin &pin) {
    if (is_lent(pin)) return;
    pin.pwm[0] = 0;
    if (pin.output) return ledemu_write(pin.net, pin.level);
    if (pin.pulled != pin.level) ledemu_pull_up(pin.net, pin.pulled = pin.level);
    ledemu_release(pin.net);
}

bool level_of(const Pin &pin) { return pin.net == LEDEMU_NO_PIN ? pin.level : ledemu_read(pin.net); }

// What an MCU does behind the sketch's back happens here, between its calls.
void attend() {
    if (!watching || masked || ledemu_time_ns() < next_look) return;
    const uint64_t now = ledemu_time_ns();
    masked = true, watching = false, next_look = now + WATCH_NS;
    for (Pin &pin : pins) {
        if (!pin.found) continue;
        if (now >= pin.tone_ends) noTone((uint8_t)(&pin - pins));
        watching |= pin.handler || pin.tone_ends != NEVER;
        if (!pin.handler) continue;
        const bool before = pin.seen, level = pin.seen = level_of(pin);
        const bool edge = level != before && (pin.trigger == CHANGE || level == (pin.trigger == RISING));
        if (pin.trigger == LOW ? !level : edge) pin.handler();
    }
    masked = false;
}

void take_time(uint64_t ns) {
    if (watching && !masked) {
        const uint64_t end = ledemu_time_ns() + ns;
        for (; ns > WATCH_NS; ns = end - min(end, ledemu_time_ns())) ledemu_delay_ns(WATCH_NS), attend();
    }
    ledemu_delay_ns(ns);
    attend();
}

} // namespace

bool ledemu::is_output(uint8_t number) { return pins[number].output; }

void ledemu::lend(ledemu_pin_t clock, ledemu_pin_t data) {
    const ledemu_pin_t before[] = {lent[0], lent[1]};
    lent[0] = clock, lent[1] = data;
    for (Pin &pin : pins)
        if (pin.found && pin.net != LEDEMU_NO_PIN && (pin.net == before[0] || pin.net == before[1])) show(pin);
}

void pinMode(uint8_t number, uint8_t mode) {
    Pin &pin = pin_at(number);
    pin.output = mode == OUTPUT;
    if (!pin.output) pin.level = mode == INPUT_PULLUP;
    show(pin);
    take_time(CALL_NS);
}

void digitalWrite(uint8_t number, uint8_t level) {
    Pin &pin = pin_at(number);
    pin.level = level != LOW;
    show(pin);
    take_time(CALL_NS);
}

int digitalRead(uint8_t number) {
    const Pin &pin = pin_at(number);
    take_time(CALL_NS);
    return level_of(pin);
}

int analogRead(uint8_t number) {
    take_time(100000);
    return 1023 * digitalRead(number < 8 ? A0 + number : number);
}

void analogWrite(uint8_t number, int value) {
    Pin &pin = pin_at(number);
    const uint32_t full = (1u << pwm_bits) - 1, high = (uint32_t)value & full;
    const double hertz = pin.pwm_hertz ? pin.pwm_hertz : number == 5 || number == 6 ? 62500.0 / 64 : 250000.0 / 510;
    const uint32_t period = full * (uint32_t)max(1.0, 1e8 / hertz / full); // fine ticks, for an exact frequency
    pin.output = true;
    if (!value || (uint32_t)value == full) return digitalWrite(number, value != 0);
    const uint32_t pwm[] = {(uint32_t)min(hertz * period + 0.5, 4e9), period, period / full * high};
    if (!is_lent(pin) && memcmp(pwm, pin.pwm, sizeof pwm)) ledemu_pwm(pin.net, pwm[0], pwm[1], pwm[2]);
    memcpy(pin.pwm, pwm, sizeof pwm);
    take_time(CALL_NS);
}

void analogWriteResolution(int bits) { pwm_bits = constrain(bits, 1, 16); }

void analogWriteFrequency(uint8_t number, float hertz) { pin_at(number).pwm_hertz = hertz; }

void tone(uint8_t number, unsigned int hertz, unsigned long ms) {
    Pin &pin = pin_at(number);
    pin.output = true, pin.tone_ends = ms ? ledemu_time_ns() + ms * UINT64_C(1000000) : NEVER;
    watching |= ms != 0, pin.pwm[0] = 0;
    ledemu_clock(pin.net, hertz);
}

void noTone(uint8_t number) {
    pin_at(number).tone_ends = NEVER;
    digitalWrite(number, LOW);
}

void shiftOut(uint8_t data, uint8_t clock, uint8_t order, uint8_t value) {
    ledemu_batch(true);
    for (int n = 0; n < 8; n++) {
        digitalWrite(data, bitRead(value, order == LSBFIRST ? n : 7 - n));
        digitalWrite(clock, HIGH);
        digitalWrite(clock, LOW);
    }
    ledemu_batch(false);
}

uint8_t shiftIn(uint8_t data, uint8_t clock, uint8_t order) {
    uint8_t value = 0;
    for (int n = 0; n < 8; n++) {
        digitalWrite(clock, HIGH);
        value |= digitalRead(data) << (order == LSBFIRST ? n : 7 - n);
        digitalWrite(clock, LOW);
    }
    return value;
}

unsigned long micros() { return attend(), (unsigned long)(ledemu_time_ns() / 1000); }
unsigned long millis() { return attend(), (unsigned long)(ledemu_time_ns() / 1000000); }
void delay(unsigned long ms) { take_time(ms * UINT64_C(1000000)); }
void delayMicroseconds(unsigned int us) { take_time(us * UINT64_C(1000)); }
__attribute__((weak)) void yield() { take_time(1000); }

void attachInterrupt(uint8_t number, void (*handler)(), int mode) {
    if (number < 2 && pin_at(number).net == LEDEMU_NO_PIN) number += 2; // an Uno's INT0 and INT1, by number
    Pin &pin = pin_at(number);
    pin.handler = handler, pin.trigger = mode, pin.seen = level_of(pin);
    watching = true;
}

void detachInterrupt(uint8_t number) {
    pins[number < 2 && !pins[number].handler ? number + 2 : number].handler = nullptr;
}

void interrupts() { masked = false; }
void noInterrupts() { masked = true; }

long random(long below) { return below ? random() % below : 0; }
long random(long from, long below) { return from < below ? from + random(below - from) : from; }
void randomSeed(unsigned long seed) { srandom((unsigned)seed); }

long map(long x, long in_low, long in_high, long out_low, long out_high) {
    return (x - in_low) * (out_high - out_low) / (in_high - in_low) + out_low;
}

// A test may bring a main() of its own, and then needs neither of these.
extern "C" __attribute__((weak)) void setup();
extern "C" __attribute__((weak)) void loop();

__attribute__((weak)) int main() {
    if (!setup || !loop) return fputs("ledemu: a sketch needs setup() and loop()\n", stderr), 1;
    for (setup();; take_time(1000)) loop();
}
