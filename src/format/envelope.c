#include "format/envelope.h"

#include "base/file.h"
#include "format/armor.h"
#include "hash/hash.h"
#include "key/key.h"

#include <stdlib.h>

/* The checksum tells damage from another key's signature, and notices damage to the unsigned
 * sections. It is no defence: anyone can compute it. */
#define CHECKSUM_SIZE 8

static mlss_status not_a_signature(span file) {
    const char *kind = key_foreign_kind(file);
    if (kind != NULL) {
        return fail(MLSS_UNAUTHENTIC, "this is %s, not an mlss signature", kind);
    }
    return fail(MLSS_UNAUTHENTIC, "the signature file is %s",
                file.size == 0 ? "empty" : "damaged, or is no mlss signature");
}

mlss_status envelope_open(span file, envelope *e) {
    *e = (envelope){0};
    span magic = span_text(ENVELOPE_MAGIC);
    if (!span_starts(file, magic)) {
        TRY(armor_read(file, &e->binary, &e->armored));
        if (!span_starts(buf_view(&e->binary), magic)) {
            return not_a_signature(file);
        }
        file = buf_view(&e->binary);
    }
    cursor c = cursor_on(file);
    (void)cursor_take(&c, magic.size);
    e->payload = cursor_take(&c, cursor_u32(&c));
    e->message = span_of(file.data, file.size - c.rest.size);
    e->sigma = cursor_take(&c, cursor_u32(&c));
    e->loose = cursor_take(&c, cursor_u32(&c));
    e->size = file.size;
    span stored = cursor_take(&c, CHECKSUM_SIZE);
    if (!cursor_done(&c)) {
        return fail(MLSS_UNAUTHENTIC, "the signature file is damaged: it is %s than it claims",
                    c.failed ? "shorter" : "longer");
    }
    digest sum;
    TRY(hash_checksum(span_of(file.data, file.size - CHECKSUM_SIZE), &sum));
    if (!span_equal(stored, span_of(&sum, CHECKSUM_SIZE))) {
        return fail(MLSS_UNAUTHENTIC, "the signature file is damaged: its checksum is wrong");
    }
    return MLSS_OK;
}

void envelope_close(envelope *e) {
    buf_free(&e->binary);
}

static void add_field(buf *out, span field) {
    buf_u32(out, (uint32_t)field.size);
    buf_span(out, field);
}

void envelope_message(span payload, buf *message) {
    buf_text(message, ENVELOPE_MAGIC);
    add_field(message, payload);
}

static mlss_status seal(span message, span sigma, span loose, bool armor, buf *file) {
    uint64_t size = (uint64_t)message.size + sigma.size + loose.size + ENVELOPE_OVERHEAD;
    if ((armor ? armor_size(size) : size) > MAX_SIGNATURE_SIZE) {
        return fail(MLSS_E_LIMIT, "the signature would pass the limit of 1 GiB");
    }
    buf_span(file, message);
    add_field(file, sigma);
    add_field(file, loose);
    TRY(buf_status(file));
    digest sum;
    TRY(hash_checksum(buf_view(file), &sum));
    buf_add(file, &sum, CHECKSUM_SIZE);
    if (armor && !file->failed) {
        buf binary = *file;
        *file = (buf){0};
        armor_write(buf_view(&binary), file);
        buf_free(&binary);
    }
    return buf_status(file);
}

static mlss_status hand_over(mlss_signature *made, mlss_status status, mlss_signature **out) {
    if (status != MLSS_OK) {
        mlss_signature_free(made);
        made = NULL;
    }
    *out = made;
    return status;
}

mlss_status envelope_seal(span message, span sigma, span loose, bool armor, mlss_signature **out) {
    mlss_signature *s = calloc(1, sizeof *s);
    return hand_over(s, s ? seal(message, sigma, loose, armor, &s->file) : fail_memory(), out);
}

mlss_status mlss_signature_load(const char *path, mlss_signature **signature) {
    mlss_signature *s = calloc(1, sizeof *s);
    return hand_over(s,
                     s ? file_read(path, "signature", MAX_SIGNATURE_SIZE, &s->file) : fail_memory(),
                     signature);
}

mlss_status mlss_signature_from_bytes(const void *data, size_t size, mlss_signature **signature) {
    mlss_signature *s = calloc(1, sizeof *s);
    if (s != NULL) {
        buf_add(&s->file, data, size);
    }
    return hand_over(s, s ? buf_status(&s->file) : fail_memory(), signature);
}

const uint8_t *mlss_signature_bytes(const mlss_signature *signature, size_t *size) {
    *size = signature->file.size;
    return signature->file.data;
}

const char *mlss_signature_notice(const mlss_signature *signature) {
    return signature->notice.size > 0 ? (const char *)signature->notice.data : NULL;
}

mlss_status mlss_signature_save(const mlss_signature *signature, const char *path) {
    const char *extension = strrchr(path, '.');
    bool is_key = false;
    TRY(file_has_mark(path, "PRIVATE KEY-----", &is_key));
    bool replace = extension != NULL && strcmp(extension, ".mlss") == 0 && !is_key;
    TRY(replace ? MLSS_OK : file_has_mark(path, ENVELOPE_MAGIC, &replace));
    TRY(replace ? MLSS_OK : file_has_mark(path, ARMOR_BEGIN, &replace));
    return file_write(path, buf_view(&signature->file), 0666, replace);
}

void mlss_signature_free(mlss_signature *signature) {
    if (signature != NULL) {
        buf_free(&signature->file);
        buf_free(&signature->notice);
        free(signature);
    }
}
