#include "Arduino.h"

#include <stdarg.h>

HardwareSerial Serial;

std::string String::digits(long long value, int base) {
    if (base < 2 || base > 36) base = DEC;
    if (value < 0 && base == DEC) return std::to_string(value);
    std::string result;
    for (unsigned long long rest = value < 0 ? (uint32_t)value : value; rest || result.empty(); rest /= base)
        result.insert(0, 1, "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"[rest % base]);
    return result;
}

String::String(double value, int decimals) {
    char number[400];
    snprintf(number, sizeof number, "%.*f", decimals, value);
    text = number;
}

size_t Print::write(const uint8_t *data, size_t length) {
    size_t written = 0;
    while (written < length && write(data[written])) written++;
    return written;
}

size_t Print::printf(const char *format, ...) {
    char line[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    return write(line);
}

size_t Stream::readBytes(void *data, size_t most) {
    size_t count = 0;
    for (int value; count < most && (value = read()) >= 0;) static_cast<uint8_t *>(data)[count++] = (uint8_t)value;
    return count;
}

size_t HardwareSerial::write(uint8_t value) {
    putchar(value);
    if (value == '\n') fflush(stdout);
    return 1;
}
