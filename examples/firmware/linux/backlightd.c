/* A Linux daemon for an MP3313: it sets the brightness, and then logs faults for a minute.
 * It knows nothing of ledemu. Build it with -DMISTAKE for a driver that gets caught. */
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum { ENABLE = 0x10, MODE = 0x11, LSB = 0x18, MSB = 0x19, PROTECTION = 0x1E, FAULTS = 0x1F };

#ifdef MISTAKE
enum { REGISTER_ONLY = 0x10 }; /* on this chip, that selects the PWM pin alone */
#else
enum { REGISTER_ONLY = 0x00 };
#endif

static int bus;

static void check(int ok, const char *what) {
    if (!ok) perror(what), exit(1);
}

static void set(uint8_t address, uint8_t value) { check(write(bus, (uint8_t[]){address, value}, 2) == 2, "write"); }

static uint8_t get(uint8_t address) {
    uint8_t value;
    check(write(bus, &address, 1) == 1 && read(bus, &value, 1) == 1, "read");
    return value;
}

int main(void) {
    const time_t began = time(NULL);
    const int brightness = 1024;
    check((bus = open("/dev/i2c-1", O_RDWR)) >= 0, "/dev/i2c-1");
    check(ioctl(bus, I2C_SLAVE, 0x36) == 0, "I2C_SLAVE");

    set(ENABLE, 0x0E);
    set(MODE, REGISTER_ONLY);
    set(PROTECTION, 0x67); /* turn a broken string off, and keep the others lit */
    set(LSB, brightness & 7);
    set(MSB, brightness >> 3);
    set(ENABLE, 0x0F);

    for (uint8_t known = 0, polls = 0; polls < 12; polls++) {
        sleep(5);
        const uint8_t faults = get(FAULTS);
        if (faults & ~known) printf("after %ld s: fault flags 0x%02X\n", (long)(time(NULL) - began), faults);
        known |= faults;
    }
    return 0;
}
