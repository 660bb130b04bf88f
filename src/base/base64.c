#include "base/base64.h"

#include <openssl/evp.h>

#define LINE_BYTES 48

/* Not OpenSSL's decoder, which forgives stray bits and padding. */
bool base64_decode(span text, buf *out) {
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    if (!buf_reserve(out, text.size)) {
        return false;
    }
    uint32_t bits = 0;
    unsigned count = 0;
    size_t padding = 0;
    for (size_t i = 0; i < text.size; i++) {
        uint8_t c = text.data[i];
        padding += c == '=';
        if (c == '=' || c == ' ' || c == '\t' || c == '\r' || c == '\n') {
            continue;
        }
        const char *letter = memchr(alphabet, c, sizeof alphabet - 1);
        if (padding > 0 || letter == NULL) {
            return false;
        }
        bits = (bits & 0xFF) << 6 | (uint32_t)(letter - alphabet);
        count += 6;
        if (count >= 8) {
            count -= 8;
            buf_u8(out, (uint8_t)(bits >> count));
        }
    }
    return count < 6 && padding == count / 2 && (bits & ((1U << count) - 1)) == 0;
}

void base64_encode(span data, buf *out) {
    for (size_t at = 0; at < data.size; at += LINE_BYTES) {
        unsigned char line[LINE_BYTES / 3 * 4 + 1];
        int size = EVP_EncodeBlock(line, data.data + at, (int)MIN(data.size - at, LINE_BYTES));
        buf_add(out, line, (size_t)size);
    }
}

void armor_encode(const char *label, span data, buf *out) {
    buf_printf(out, "-----BEGIN %s-----\n", label);
    for (size_t at = 0; at < data.size; at += LINE_BYTES) {
        base64_encode(span_of(data.data + at, MIN(data.size - at, LINE_BYTES)), out);
        buf_u8(out, '\n');
    }
    buf_printf(out, "-----END %s-----\n", label);
}

uint64_t armor_encoded_size(const char *label, uint64_t size) {
    return 2 * strlen(label) + strlen("-----BEGIN -----\n-----END -----\n") +
           4 * divide_up(size, 3) + divide_up(size, LINE_BYTES);
}
