/* I2C as a controller, with the AVR library's 32-byte buffers and return codes. */
#ifndef TwoWire_h
#define TwoWire_h

#include "Arduino.h"

#define BUFFER_LENGTH 32
#define WIRE_HAS_END 1
#define WIRE_HAS_TIMEOUT 1

class TwoWire : public Stream {
    uint8_t out[BUFFER_LENGTH] = {}, in[BUFFER_LENGTH] = {};
    uint8_t target = 0, queued = 0, received = 0, taken = 0;
    uint32_t hertz = 100000;
    bool begun = false, timed_out = false;
    uint8_t transfer(uint8_t address, bool reading, uint8_t length, bool stop);

  public:
    void begin() { begun = true, hertz = 100000; }
    void begin(int, int) { begin(); } /* the pins, on boards that can choose them */
    void end() { begun = false; }
    void setClock(uint32_t rate) { hertz = rate; }
    void setWireTimeout(uint32_t = 25000, bool = false) {}
    bool getWireTimeoutFlag() const { return timed_out; }
    void clearWireTimeoutFlag() { timed_out = false; }

    void beginTransmission(int address) { target = (uint8_t)address, queued = 0; }
    size_t write(uint8_t value) override { return queued < BUFFER_LENGTH ? (out[queued++] = value, 1) : 0; }
    using Print::write;
    /* 0: sent. 2, 3: the address, or a byte, was not acknowledged. 4: the bus failed. 5: it timed out. */
    uint8_t endTransmission(bool stop = true);

    uint8_t requestFrom(int address, int count, bool stop = true);
    uint8_t requestFrom(int address, int count, uint32_t first, uint8_t size_of_first, bool stop);
    int available() override { return taken < received ? received - taken : (yield(), 0); }
    int read() override { return taken < received ? in[taken++] : -1; }
    int peek() override { return taken < received ? in[taken] : -1; }
};

extern TwoWire Wire;

#endif
