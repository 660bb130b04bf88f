#include "format/armor.h"

#include "base/base64.h"
#include "base/text.h"

uint64_t armor_size(uint64_t binary_size) {
    return armor_encoded_size(ARMOR_LABEL, binary_size);
}

void armor_write(span binary, buf *out) {
    armor_encode(ARMOR_LABEL, binary, out);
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
    if (end == NULL || !base64_decode(span_of(begin, (size_t)(end - begin)), binary)) {
        TRY(buf_status(binary));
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
