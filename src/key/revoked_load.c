/* Nothing in a list is passed over: a line that was not understood would leave a key trusted. A key
 * that is too weak to use may stand in it. */
#include "key/armor.h"
#include "key/evp_types.h"
#include "key/krl.h"
#include "key/plain.h"
#include "key/revoked.h"
#include "key/ssh_line.h"

#include <openssl/asn1.h>

typedef struct entry {
    buf blob, plain;
} entry;

static mlss_status entry_close(entry *e, mlss_status status, revocations *list, size_t line) {
    if (status == MLSS_OK) {
        buf_varint(&list->keys, line);
        buf_string(&list->keys, buf_view(&e->plain));
        status = e->plain.failed ? fail_memory() : buf_status(&list->keys);
    }
    secret_free(&e->blob);
    buf_free(&e->plain);
    return status;
}

/* Nearly any typo takes a point off its curve. */
static mlss_status check_point(const buf *plain) {
    TRY(buf_status(plain));
    evp_enter();
    EVP_PKEY *pkey = plain_to_evp(buf_view(plain));
    mlss_status status = evp_leave(pkey != NULL ? MLSS_OK : fail(MLSS_E_KEY, "the key is damaged"));
    EVP_PKEY_free(pkey);
    return status;
}

/* Files that lack their last line end run together when they are joined. */
static bool has_another_key(span comment) {
    while (comment.size > 0) {
        span word = ssh_line_word(&comment);
        if (span_starts(word, span_text("AAAA")) && word.size >= 64) {
            return true;
        }
    }
    return false;
}

static mlss_status read_line(span line, entry *e) {
    span rest = ssh_line_find_key(line);
    span before = span_of(line.data, line.size - rest.size);
    ssh_public key;
    TRY(ssh_line_take_key(&rest, &e->blob, &key));
    if (has_another_key(before) || has_another_key(rest) || span_has(rest, "-----BEGIN ")) {
        return fail(MLSS_E_KEY, "there are two keys; give each a line of its own");
    }
    ssh_public_plain(&key, &e->plain);
    return span_starts(key.type, span_text("ecdsa-sha2-nistp")) ? check_point(&e->plain) : MLSS_OK;
}

mlss_status revoked_add_line(revocations *list, span line, size_t number) {
    entry e = {0};
    return entry_close(&e, read_line(line, &e), list, number);
}

static mlss_status read_openssl(span content, bool is_der, entry *e) {
    EVP_PKEY *pkey = NULL;
    TRY(evp_read_public(&(key_file){.path = "the key", .content = content}, is_der, &pkey));
    evp_enter();
    mlss_status status = evp_leave(plain_from_evp(pkey, &e->plain));
    EVP_PKEY_free(pkey);
    return status;
}

static mlss_status read_ssh_private(span base64, entry *e) {
    bool whole = base64_decode(base64, &e->blob), encrypted = false;
    TRY(buf_status(&e->blob));
    span blob;
    if (!whole || !ssh_private_parse(buf_view(&e->blob), &blob, &encrypted)) {
        return fail(MLSS_E_KEY, "the key is damaged");
    }
    ssh_public key;
    TRY(ssh_public_read(blob, &key));
    ssh_public_plain(&key, &e->plain);
    return MLSS_OK;
}

/* One list can then serve machines with an older OpenSSL too. */
static bool is_post_quantum(const armor_block *block, entry *e) {
    char oid[OID_TEXT_SIZE];
    evp_enter();
    bool named = span_is(block->label, "PUBLIC KEY") && base64_decode(block->body, &e->plain) &&
                 evp_type_oid(buf_view(&e->plain), oid);
    const evp_type *type = named ? evp_type_find(oid) : NULL;
    bool lacking = type != NULL && type->post_quantum && evp_type_check(oid) != MLSS_OK;
    (void)evp_leave(MLSS_OK);
    e->plain.size = lacking ? e->plain.size : 0;
    return lacking;
}

static mlss_status read_block(const armor_block *block, entry *e) {
    span end = span_from(block->whole, "-----END ");
    (void)span_cut(&end, " ");
    if (block->body.size == 0 || span_has(block->body, "-----") ||
        !span_equal(span_cut(&end, "-"), block->label) || !span_is(end, "----\n")) {
        return fail(MLSS_E_KEY, "the block that begins here has no END line to match");
    }
    if (span_is(block->label, "X509 CRL")) {
        return fail(MLSS_E_KEY, "a CRL names no keys; check it with `openssl verify -crl_check`");
    }
    if (is_post_quantum(block, e)) {
        return MLSS_OK;
    }
    return span_is(block->label, SSH_PRIVATE_LABEL) ? read_ssh_private(block->body, e)
                                                    : read_openssl(block->whole, false, e);
}

static mlss_status read_text(const key_file *file, revocations *list) {
    span rest = file->content;
    for (size_t number = 1; rest.size > 0;) {
        const uint8_t *start = rest.data;
        armor_block block;
        mlss_status status = MLSS_OK;
        if (span_starts(rest, span_text("-----BEGIN ")) && armor_next(&rest, &block)) {
            entry e = {0};
            status = entry_close(&e, read_block(&block, &e), list, number);
        } else {
            span line = span_cut(&rest, "\n");
            block.whole = span_of(start, line.size + 1);
            if (line.size > 0 && line.data[0] != '#') {
                status = revoked_add_line(list, line, number);
            }
        }
        TRY(key_at_line(status, file->path, number));
        for (span taken = block.whole; taken.size > 0; number++) {
            (void)span_cut(&taken, "\n");
        }
    }
    return MLSS_OK;
}

static mlss_status read_der(span der, entry *e) {
    TRY(read_openssl(der, true, e));
    const uint8_t *body = der.data;
    long size = 0;
    int tag = 0, class = 0;
    (void)ASN1_get_object(&body, &size, &tag, &class, (long)der.size);
    return body + size == der.data + der.size
               ? MLSS_OK
               : fail(MLSS_E_KEY, "more follows the first key; list several keys as PEM");
}

static mlss_status read_list(const key_file *file, list_syntax syntax, revocations *list) {
    buf_text(&list->path, file->path);
    TRY(buf_status(&list->path));
    if (syntax == LIST_TEXT) {
        return read_text(file, list);
    }
    if (syntax == LIST_DER) {
        entry e = {0};
        return key_at_line(entry_close(&e, read_der(file->content, &e), list, 0), file->path, 0);
    }
    TRY(key_at_line(krl_read(file->content, &(krl_search){.keys = &list->keys}), file->path, 0));
    TRY(buf_status(&list->keys));
    buf_span(&list->krl, file->content);
    return buf_status(&list->krl);
}

mlss_status revoked_load(const key_file *file, list_syntax syntax, mlss_key **key) {
    static const key_backend admits_nothing = {NULL, NULL, NULL};
    mlss_key *made = key_new(&admits_nothing, sizeof *made);
    mlss_status status = made != NULL ? read_list(file, syntax, &made->revoked) : fail_memory();
    if (status != MLSS_OK) {
        mlss_key_free(made);
        return status;
    }
    *key = made;
    return MLSS_OK;
}
