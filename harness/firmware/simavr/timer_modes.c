/* The timers' waveform generation modes, compare output modes and clock selects. */
#include "timer.h"

enum { PLLFRQ = 0x52, ASSR = 0xB6, OCRA = 0 };

typedef struct {
    waveform shape;
    int top;
    uint16_t fixed_top;
    bool toggles_a;
} wgm;

static const wgm EIGHT[8] = {
    {COUNTING, FIXED, 0xFF, 0}, {PHASE_CORRECT, FIXED, 0xFF, 0}, {COUNTING, OCRA, 0, 0},     {FAST_PWM, FIXED, 0xFF, 0},
    {COUNTING, FIXED, 0xFF, 0}, {PHASE_CORRECT, OCRA, 0, 1},     {COUNTING, FIXED, 0xFF, 0}, {FAST_PWM, OCRA, 0, 1},
};
static const wgm SIXTEEN[16] = {
    {COUNTING, FIXED, 0xFFFF, 0},
    {PHASE_CORRECT, FIXED, 0xFF, 0},
    {PHASE_CORRECT, FIXED, 0x1FF, 0},
    {PHASE_CORRECT, FIXED, 0x3FF, 0},
    {COUNTING, OCRA, 0, 0},
    {FAST_PWM, FIXED, 0xFF, 0},
    {FAST_PWM, FIXED, 0x1FF, 0},
    {FAST_PWM, FIXED, 0x3FF, 0},
    {PHASE_AND_FREQUENCY_CORRECT, ICR, 0, 0},
    {PHASE_AND_FREQUENCY_CORRECT, OCRA, 0, 1},
    {PHASE_CORRECT, ICR, 0, 0},
    {PHASE_CORRECT, OCRA, 0, 1},
    {COUNTING, ICR, 0, 0},
    {COUNTING, FIXED, 0xFFFF, 0},
    {FAST_PWM, ICR, 0, 1},
    {FAST_PWM, OCRA, 0, 1},
};

static timer_mode high_speed_mode(void) {
    const uint8_t a = REGISTER(TCCR4A), c = REGISTER(TCCR4C), select = REGISTER(TCCR4B) & 15;
    timer_mode m = {.prescale = select ? 1u << (select - 1) : 0,
                    .top = ICR,
                    .max = 0x3FF,
                    .outputs = {a >> 6, a >> 4 & 3, c >> 2 & 3},
                    .modulates = {a & 2, a & 1, c & 1}};
    if (a & 3 || c & 1) m.shape = REGISTER(TCCR4D) & 1 ? PHASE_AND_FREQUENCY_CORRECT : FAST_PWM;
    for (int i = 0; i < CHANNELS; i++)
        if (m.modulates[i] && m.outputs[i] == TOGGLE) m.outputs[i] = CLEAR, not_modelled("Timer4's inverted outputs");
    if (select && REGISTER(PLLFRQ) & 0x30) not_modelled("the PLL as Timer4's clock");
    if (REGISTER(TCCR4B) & 0x80 || REGISTER(TCCR4D) & 2 || REGISTER(TCCR4E) & 0x40)
        not_modelled("Timer4's inversion, PWM6 or enhanced mode");
    return m;
}

static timer_mode usual_mode(const timer_layout *layout) {
    static const uint32_t usual[8] = {0, 1, 8, 64, 256, 1024}, finer[8] = {0, 1, 8, 32, 64, 128, 256, 1024};
    const uint8_t a = REGISTER(layout->base), b = REGISTER(layout->base + 1);
    const bool wide = layout->kind == SIXTEEN_BIT, async = layout->kind == EIGHT_BIT_ASYNC;
    const wgm w = wide ? SIXTEEN[(a & 3) | (b >> 1 & 12)] : EIGHT[(a & 3) | (b >> 1 & 4)];
    timer_mode m = {w.shape, (async ? finer : usual)[b & 7], w.top, w.fixed_top, wide ? 0xFFFF : 0xFF, {0}, {0}};
    for (int i = 0; i < CHANNELS && layout->compare[i]; i++) {
        m.outputs[i] = a >> (6 - 2 * i) & 3;
        m.modulates[i] = w.shape != COUNTING && m.outputs[i] != TOGGLE;
        if (w.shape != COUNTING && m.outputs[i] == TOGGLE && !(i == 0 && w.toggles_a)) m.outputs[i] = DISCONNECTED;
    }
    if (async ? REGISTER(ASSR) & 0x20 : (b & 7) > 5) not_modelled("an external clock for a timer");
    if (wide && w.top != ICR && REGISTER(layout->mask) & 0x20) not_modelled("input capture");
    return m;
}

bool io_clock_stopped;

timer_mode mode_of(const timer_layout *layout) {
    timer_mode m = layout->kind == HIGH_SPEED ? high_speed_mode() : usual_mode(layout);
    if (io_clock_stopped || REGISTER(layout->power) >> layout->power_bit & 1) m.prescale = 0;
    return m;
}
