// Plays frames of gray values from standard input into the verilated chain, 60 a second, with DCK and GCK at
// 30 MHz. For each, it writes how many of the last 65,536 clocks every output was lit for.
#include <array>
#include <cstdint>
#include <cstdio>

#include "Vmy9262_chain.h"

constexpr int CHIPS = 64, OUTPUTS = 16 * CHIPS, WORDS = OUTPUTS / 32;
constexpr int CLOCKS = 30'000'000 / 60, FRAME = 65'536;

// One clock: two evaluations, with DCK in step with GCK while there is data.
static void clock(Vmy9262_chain& chain, bool shifting) {
    chain.gck = chain.dck = 0;
    chain.eval();
    chain.gck = 1;
    chain.dck = shifting;
    chain.eval();
}

// Returns the clocks that it took.
static int load(Vmy9262_chain& chain, const std::array<uint16_t, OUTPUTS>& gray) {
    for (int output = 15; output >= 0; output--) {
        for (int left = OUTPUTS - 1; left >= 0; left--) {
            chain.di = gray[left / 16 * 16 + output] >> left % 16 & 1;
            chain.lat = left < (output ? 1 : 3);
            clock(chain, true);
        }
    }
    chain.lat = 0;
    return 16 * OUTPUTS;
}

// Only outputs that change are visited, so that the counting is not what gets measured.
static std::array<uint32_t, OUTPUTS> measure(Vmy9262_chain& chain) {
    std::array<uint32_t, OUTPUTS> lit{};
    std::array<uint32_t, WORDS> before{};
    for (int n = 0; n <= FRAME; n++) {
        if (n < FRAME) clock(chain, false);
        for (int word = 0; word < WORDS; word++) {
            const uint32_t now = n < FRAME ? chain.out[word] : 0;
            for (uint32_t changed = now ^ before[word]; changed; changed &= changed - 1) {
                const int bit = __builtin_ctz(changed);
                lit[32 * word + bit] += now >> bit & 1 ? -n : n;
            }
            before[word] = now;
        }
    }
    return lit;
}

int main() {
    Vmy9262_chain chain;
    chain.di = chain.dck = chain.lat = chain.gck = 0;
    for (int level : {1, 0, 1}) {
        chain.por_n = level;
        chain.eval();
    }
    std::array<uint16_t, OUTPUTS> gray;
    while (std::fread(gray.data(), sizeof gray, 1, stdin)) {
        for (int n = load(chain, gray); n < CLOCKS - FRAME; n++) clock(chain, false);
        const auto lit = measure(chain);
        std::fwrite(lit.data(), sizeof lit, 1, stdout);
    }
}
