/* All that the driver needs of its MCU. */
#include <stdbool.h>

typedef enum { PIN_DI, PIN_DCK, PIN_LAT } hal_pin;

void hal_init(void); /* also starts the grayscale clock */
void hal_write(hal_pin pin, bool level);
void hal_sleep_ms(unsigned ms);
