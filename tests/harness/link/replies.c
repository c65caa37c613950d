/* Gives the C client replies that are damaged, cut off or far too long. Built with the sanitisers, it must never
 * stray outside its buffers, hang, or take damaged data for good. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "ledemu.c"

static uint8_t line[6000];
static size_t used, taken;
static bool asked;

static void answer(void) {
    const int damage = rand() % 8;
    const size_t noise = damage == 0 ? (size_t)rand() % 50 : 0;
    const uint32_t length = damage == 1 ? (uint32_t)rand() % (rand() % 2 ? 5000 : 30) : REPLY + 3;
    uint8_t *frame = line + noise;
    for (size_t i = 0; i < noise; i++) line[i] = rand() % 2 ? 0xA5 : (uint8_t)rand();
    memset(frame, 0, HEADER + REPLY);
    memset(frame + HEADER + REPLY, 0x42, 5000);
    memcpy(frame, (uint8_t[]){0xA5, 0x5A, LINK_VERSION, LINK_REPLY, (uint8_t)(self.sequence - (damage == 2))}, 5);
    pack(frame + 5, damage == 3 ? UINT32_MAX - (uint32_t)rand() % 99 : length, 4);
    frame[HEADER - 1] = (uint8_t)crc32_of(0, frame, HEADER - 1);
    pack(frame + HEADER + length, crc32_of(0, frame, HEADER + length), 4);
    used = noise + HEADER + length + 4, taken = 0;
    if (damage == 4) line[(size_t)rand() % used] ^= (uint8_t)(1 << rand() % 8);
    if (damage == 5) used = (size_t)rand() % used;
    if (damage == 1 && rand() % 2) memset(frame, 0xA5, used);
}

void ledemu_port_write(const uint8_t *data, size_t length) { (void)data, (void)length, asked = true; }

int ledemu_port_read(uint8_t *data, size_t most, uint16_t timeout_ms) {
    (void)timeout_ms;
    if (asked) answer(), asked = false;
    const size_t count = most < used - taken ? most : used - taken;
    memcpy(data, line + taken, count);
    taken += count;
    return (int)count;
}

void ledemu_port_stop(ledemu_status why) { assert(why == LEDEMU_NO_LINK); }

int main(int count, char **arguments) {
    long good = 0;
    for (long n = count > 1 ? atol(arguments[1]) : 0; n; n--) {
        uint8_t *data = calloc(3, 1);
        if (ledemu_i2c_read(0x36, data, 3) == LEDEMU_OK) good++, assert(!memcmp(data, "BBB", 3));
        free(data);
    }
    printf("%ld\n", good);
}
