/* String, Print, Stream and Serial: enough for a driver's messages. */
#include "Arduino.h"

#ifndef Stream_h
#define Stream_h

#define BIN 2
#define OCT 8
#define DEC 10
#define HEX 16

class __FlashStringHelper;
#define F(text) (reinterpret_cast<const __FlashStringHelper *>(text))

class String {
    std::string text;
    template <class T>
    using integer = typename std::enable_if<std::is_integral<T>::value || std::is_enum<T>::value>::type;
    static std::string digits(long long value, int base);

  public:
    String(const char *from = "") : text(from ? from : "") {}
    String(const __FlashStringHelper *from) : String(reinterpret_cast<const char *>(from)) {}
    String(char letter) : text(1, letter) {}
    String(double value, int decimals = 2);
    template <class T, class = integer<T>> String(T value, int base = DEC) : text(digits((long long)value, base)) {}

    const char *c_str() const { return text.c_str(); }
    unsigned length() const { return (unsigned)text.size(); }
    char operator[](unsigned index) const { return index < length() ? text[index] : '\0'; }
    long toInt() const { return atol(c_str()); }
    String &operator+=(const String &more) { return text += more.text, *this; }
    friend String operator+(String first, const String &second) { return first += second; }
    friend bool operator==(const String &a, const String &b) { return a.text == b.text; }
    friend bool operator!=(const String &a, const String &b) { return a.text != b.text; }
};

class Print {
  public:
    virtual ~Print() {}
    virtual size_t write(uint8_t value) = 0;
    virtual size_t write(const uint8_t *data, size_t length);
    virtual void flush() {}
    size_t write(const char *data, size_t length) { return write(reinterpret_cast<const uint8_t *>(data), length); }
    size_t write(const char *text) { return write(text, strlen(text)); }
    size_t write(int value) { return write((uint8_t)value); }
    size_t write(unsigned value) { return write((uint8_t)value); }
    size_t write(long value) { return write((uint8_t)value); }
    size_t write(unsigned long value) { return write((uint8_t)value); }

    size_t print(const String &text) { return write(text.c_str()); }
    template <class T> size_t print(T value, int format) { return print(String(value, format)); }
    size_t println(const String &text = "") { return print(text + "\r\n"); }
    template <class T> size_t println(T value, int format) { return println(String(value, format)); }
    size_t printf(const char *format, ...) __attribute__((format(printf, 2, 3)));
};

class Stream : public Print {
  public:
    virtual int available() = 0;
    virtual int read() = 0;
    virtual int peek() = 0;
    void setTimeout(unsigned long) {}
    size_t readBytes(void *data, size_t most);
};

/* It writes to stdout, and never hears anything. */
class HardwareSerial : public Stream {
  public:
    void begin(unsigned long, int = 0) {}
    void end() {}
    int available() override { return yield(), 0; }
    int read() override { return yield(), -1; }
    int peek() override { return read(); }
    size_t write(uint8_t value) override;
    using Print::write;
    explicit operator bool() const { return true; }
};

extern HardwareSerial Serial;

#endif
