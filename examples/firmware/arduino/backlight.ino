// An MP3313 on an Uno or a Leonardo: half brightness by register, dimmed to a quarter of that by PWM.
// Build it with -DMISTAKE for a sketch that gets caught.
#include <Wire.h>

const uint8_t ADDRESS = 0x36, EN_PIN = 7, PWM_PIN = 9;

void setRegister(uint8_t address, uint8_t value) {
    Wire.beginTransmission(ADDRESS);
    Wire.write(address);
    Wire.write(value);
    Wire.endTransmission();
}

uint8_t getRegister(uint8_t address) {
    Wire.beginTransmission(ADDRESS);
    Wire.write(address);
    Wire.endTransmission(false);
    Wire.requestFrom(ADDRESS, (uint8_t)1);
    return Wire.read();
}

void setup() {
    Serial.begin(115200);
    Wire.begin();
    analogWrite(PWM_PIN, 64);
#ifndef MISTAKE
    pinMode(EN_PIN, OUTPUT);
    digitalWrite(EN_PIN, HIGH);
#endif
    setRegister(0x18, 0x00);
    setRegister(0x19, 0x80);
}

void loop() {
    static uint8_t known;
    delay(100);
    const uint8_t faults = getRegister(0x1F);
    if (faults & ~known) {
        Serial.print(F("fault flags 0x"));
        Serial.println(faults, HEX);
    }
    known |= faults;
}
