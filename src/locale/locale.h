#pragma once

/* Takes on the user's locale and language. Call first in main(). */
void epcd_locale_init(void);
