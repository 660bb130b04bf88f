/* Forms and redaction: docs/format/modes.md. A signature is one of these, or neither. */
#ifndef MLSS_MODES_MODES_H
#define MLSS_MODES_MODES_H

#include "message/message.h"
#include "modes/salts.h"

/* Closed when zeroed. */
typedef struct modes {
    mode mode; /* first, so that one pointer serves for both */

    buf section; /* the signer's: of the form, or of the salts */
    buf loose;   /* all that goes outside the signed part */

    const claims *claims; /* the verifier's */
    uint8_t *editable;
    digest *fields; /* n, of which those of editable blocks are their signed h_j */
    loose_part loose_part;
    salts salts;
    const uint8_t *blanks;
} modes;

/* A signer calls these three in order: before the message is divided; once it is; and once the
 * hints have been made of its digests. Those then become what the tests take in. */
mlss_status modes_choose(modes *m, const mlss_sign_options *options);
mlss_status modes_declare(modes *m, message *of);
mlss_status modes_conceal(modes *m, message *of);

/* Checks what the signature holds for its mode. */
mlss_status modes_open(modes *m, const claims *c, const envelope *e);

void modes_close(modes *m);

/* The two modes' shares of the above. */
mlss_status form_declare(modes *m, message *of);
mlss_status form_open(modes *m);
mlss_status redactable_conceal(modes *m, message *of);
mlss_status redactable_open(modes *m, const envelope *e);

#endif
