/* OpenSSH's public keys as text: "TYPE BASE64" somewhere on a line. */
#ifndef MLSS_KEY_SSH_LINE_H
#define MLSS_KEY_SSH_LINE_H

#include "key/ssh_wire.h"

#define BLANKS " \t"

/* Takes the next word off `line`, and the blanks after it. */
span ssh_line_word(span *line);

bool ssh_line_starts_with_key(span line);

/* `line` from its first key on, or an empty span. */
span ssh_line_find_key(span line);

/* Takes the key, which may be weak, off the start of `line`. `key` points into `blob`, which is
 * emptied first. MLSS_E_KEY says what is wrong with it. */
mlss_status ssh_line_take_key(span *line, buf *blob, ssh_public *key);

#endif
