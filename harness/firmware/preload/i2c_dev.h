/* An open /dev/i2c-N. Calls return a count, or minus an errno. */
#include "preload.h"

typedef union {
    struct {
        uint64_t address : 10, ten_bit : 1, pec : 1, readable : 1, writable : 1, bus : 5; /* its index */
    };
    int64_t packed;
} i2c_file;

long i2c_move(i2c_file file, bool reading, void *data, size_t length);
long i2c_control(i2c_file *file, unsigned long request, void *argument);
