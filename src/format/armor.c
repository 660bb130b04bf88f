#include "format/armor.h"

#include "base/text.h"

#include <openssl/evp.h>

#define LINE_BYTES 48

uint64_t armor_size(uint64_t binary_size) {
    return sizeof ARMOR_BEGIN + 4 * divide_up(binary_size, 3) + divide_up(binary_size, LINE_BYTES) +
           sizeof ARMOR_END;
}

void armor_write(span binary, buf *out) {
    buf_text(out, ARMOR_BEGIN "\n");
    for (size_t at = 0; at < binary.size; at += LINE_BYTES) {
        uint8_t line[LINE_BYTES / 3 * 4 + 1];
        int size = EVP_EncodeBlock(line, binary.data + at, (int)MIN(LINE_BYTES, binary.size - at));
        buf_add(out, line, (size_t)size);
        buf_u8(out, '\n');
    }
    buf_text(out, ARMOR_END "\n");
}

/* OpenSSL's decoder forgives stray bits and padding, so each group must encode back to itself. */
static bool decode_group(const uint8_t group[4], buf *binary) {
    uint8_t bytes[4] = {0};
    uint8_t again[5];
    int size = 3 - (group[3] == '=') - (group[2] == '=');
    if (EVP_DecodeBlock(bytes, group, 4) != 3 || EVP_EncodeBlock(again, bytes, size) != 4) {
        return false;
    }
    buf_add(binary, bytes, (size_t)size);
    return memcmp(again, group, 4) == 0;
}

static bool decode(span body, buf *binary) {
    uint8_t group[4];
    size_t have = 0;
    bool padded = false;
    for (size_t at = 0; at < body.size; at++) {
        uint8_t c = body.data[at];
        if (c == ' ' || c == '\t' || c == '\r' || c == '\n') {
            continue;
        }
        group[have++] = c;
        if (padded || (have == 4 && !decode_group(group, binary))) {
            return false;
        }
        padded = have == 4 && c == '=';
        have %= 4;
    }
    return have == 0;
}

static mlss_status read_text(span text, buf *binary, bool *found) {
    const uint8_t *begin = memmem(text.data, text.size, ARMOR_BEGIN, sizeof ARMOR_BEGIN - 1);
    *found = begin != NULL;
    if (begin == NULL) {
        return MLSS_OK;
    }
    begin += sizeof ARMOR_BEGIN - 1;
    const uint8_t *end =
        memmem(begin, (size_t)(text.data + text.size - begin), ARMOR_END, sizeof ARMOR_END - 1);
    if (end == NULL || !decode(span_of(begin, (size_t)(end - begin)), binary)) {
        return fail(MLSS_UNAUTHENTIC, "the signature file is damaged: %s",
                    end == NULL ? "its END line is missing" : "its base64 is broken");
    }
    return buf_status(binary);
}

mlss_status armor_read(span file, buf *binary, bool *found) {
    text_view view;
    mlss_status status = text_view_open(&view, file, text_detect(file));
    if (status == MLSS_OK) {
        status = read_text(view.text, binary, found);
    }
    text_view_close(&view);
    return status;
}
