#include "key/ssh_line.h"

#include "key/armor.h"

#include <openssl/evp.h>

#define HEAD_SIZE 96 /* bytes; enough for the name of any type */

span ssh_line_word(span *line) {
    span word = span_cut(line, BLANKS);
    while (span_starts(*line, span_text(" ")) || span_starts(*line, span_text("\t"))) {
        (void)span_cut(line, BLANKS);
    }
    return word;
}

/* OpenSSH also lets the name of an RSA signature stand for the key's type. */
static span take_type(span *line) {
    span word = ssh_line_word(line);
    bool alias = span_is(word, "rsa-sha2-256") || span_is(word, "rsa-sha2-512");
    return alias ? span_text("ssh-rsa") : word;
}

/* A type that we do not know shows itself: the key after it starts with the same name. */
bool ssh_line_starts_with_key(span line) {
    span type = take_type(&line);
    span base64 = ssh_line_word(&line);
    if (base64.size == 0 || ssh_is_known_type(type)) {
        return base64.size > 0;
    }
    uint8_t head[HEAD_SIZE];
    size_t length = MIN(base64.size / 4, sizeof head / 3) * 4;
    int size = EVP_DecodeBlock(head, base64.data, (int)length);
    cursor c = cursor_on(span_of(head, (size_t)MAX(size, 0)));
    return type.size > 0 && span_equal(ssh_string(&c), type);
}

span ssh_line_find_key(span line) {
    while (line.size > 0 && !ssh_line_starts_with_key(line)) {
        (void)ssh_line_word(&line);
    }
    return line;
}

mlss_status ssh_line_take_key(span *line, buf *blob, ssh_public *key) {
    if (!ssh_line_starts_with_key(*line)) {
        return fail(MLSS_E_KEY, "expected an OpenSSH public key, such as ssh-ed25519 AAAA...");
    }
    span type = take_type(line);
    blob->size = 0;
    bool whole = base64_decode(ssh_line_word(line), blob);
    TRY(buf_status(blob));
    if (!whole) {
        return fail(MLSS_E_KEY, "the key is damaged or cut short");
    }
    TRY(ssh_public_read(buf_view(blob), key));
    if (!span_equal(type, key->type)) {
        return fail(MLSS_E_KEY, "the key is of type %.*s, not %.*s", (int)key->type.size,
                    key->type.data, (int)type.size, type.data);
    }
    ssh_certificate certificate;
    return key->certificate ? ssh_certificate_read(key, &certificate) : MLSS_OK;
}
