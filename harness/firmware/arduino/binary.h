/* B0 to B11111111. Each macro adds a digit to a name. */
#ifndef Binary_h
#define Binary_h

#define LEDEMU_B1(name, value) name##0 = 2 * (value), name##1 = 2 * (value) + 1,
#define LEDEMU_B2(n, v) LEDEMU_B1(n, v) LEDEMU_B1(n##0, 2 * (v)) LEDEMU_B1(n##1, 2 * (v) + 1)
#define LEDEMU_B3(n, v) LEDEMU_B1(n, v) LEDEMU_B2(n##0, 2 * (v)) LEDEMU_B2(n##1, 2 * (v) + 1)
#define LEDEMU_B4(n, v) LEDEMU_B1(n, v) LEDEMU_B3(n##0, 2 * (v)) LEDEMU_B3(n##1, 2 * (v) + 1)
#define LEDEMU_B5(n, v) LEDEMU_B1(n, v) LEDEMU_B4(n##0, 2 * (v)) LEDEMU_B4(n##1, 2 * (v) + 1)
#define LEDEMU_B6(n, v) LEDEMU_B1(n, v) LEDEMU_B5(n##0, 2 * (v)) LEDEMU_B5(n##1, 2 * (v) + 1)
#define LEDEMU_B7(n, v) LEDEMU_B1(n, v) LEDEMU_B6(n##0, 2 * (v)) LEDEMU_B6(n##1, 2 * (v) + 1)
#define LEDEMU_B8(n, v) LEDEMU_B1(n, v) LEDEMU_B7(n##0, 2 * (v)) LEDEMU_B7(n##1, 2 * (v) + 1)

enum { LEDEMU_B8(B, 0) };

#endif
