#include "key/ssh_wire.h"

#include "key/armor.h"
#include "key/backend.h"

#include <stdio.h>

#define CERTIFICATE_SUFFIX "-cert-v01@openssh.com"

typedef struct ssh_type {
    const char *name, *certificate;
    unsigned fields;
} ssh_type;

static const ssh_type types[] = {
    {"ssh-ed25519", "ssh-ed25519" CERTIFICATE_SUFFIX, 1},
    {"ssh-rsa", "ssh-rsa" CERTIFICATE_SUFFIX, 2},
    {"ecdsa-sha2-nistp256", "ecdsa-sha2-nistp256" CERTIFICATE_SUFFIX, 2},
    {"ecdsa-sha2-nistp384", "ecdsa-sha2-nistp384" CERTIFICATE_SUFFIX, 2},
    {"ecdsa-sha2-nistp521", "ecdsa-sha2-nistp521" CERTIFICATE_SUFFIX, 2},
    {"sk-ssh-ed25519@openssh.com", "sk-ssh-ed25519" CERTIFICATE_SUFFIX, 2},
    {"sk-ecdsa-sha2-nistp256@openssh.com", "sk-ecdsa-sha2-nistp256" CERTIFICATE_SUFFIX, 3},
};

static span ssh_string(cursor *c) {
    return cursor_take(c, cursor_u32(c));
}

static const ssh_type *type_of(span word) {
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (span_is(word, types[i].name) || span_is(word, types[i].certificate)) {
            return &types[i];
        }
    }
    return NULL;
}

static bool is_dsa(span word) {
    return span_starts(word, span_text("ssh-dss"));
}

static bool is_rsa(const ssh_public *key) {
    return strcmp(key->plain_type, "ssh-rsa") == 0;
}

bool ssh_is_type(span word) {
    return type_of(word) != NULL || is_dsa(word);
}

static uint64_t bit_length(span number) {
    uint64_t bits = 8 * (uint64_t)number.size;
    for (size_t at = 0; bits > 0 && (number.data[at / 8] & 0x80 >> at % 8) == 0; at++) {
        bits--;
    }
    return bits;
}

mlss_status ssh_public_parse(span blob, ssh_public *key) {
    cursor c = cursor_on(blob);
    span name = ssh_string(&c);
    const ssh_type *type = type_of(name);
    if (type == NULL) {
        return fail(MLSS_E_KEY, "%s",
                    is_dsa(name) ? "DSA keys are not supported; use an Ed25519, RSA or ECDSA key"
                                 : "the key is damaged, or of an unknown type");
    }
    *key = (ssh_public){.blob = blob, .type = name, .plain_type = type->name};
    key->certificate = span_is(name, type->certificate);
    if (key->certificate) {
        (void)ssh_string(&c); /* the nonce */
    }
    key->fields = c.rest;
    span last = {0};
    for (unsigned i = 0; i < type->fields; i++) {
        last = ssh_string(&c);
    }
    key->fields.size -= c.rest.size;
    if (key->certificate ? !cursor_more(&c) : !cursor_done(&c)) {
        return fail(MLSS_E_KEY, "the key is damaged");
    }
    return is_rsa(key) ? key_check_rsa_bits(bit_length(last)) : MLSS_OK;
}

bool ssh_public_same(const ssh_public *a, const ssh_public *b) {
    return strcmp(a->plain_type, b->plain_type) == 0 && span_equal(a->fields, b->fields);
}

mlss_status ssh_public_identify(const ssh_public *key, key_identity *identity) {
    *identity = (key_identity){0};
    (void)snprintf(identity->algorithm, sizeof identity->algorithm, "sshsig:%s", key->plain_type);
    buf plain = {0};
    buf_u32(&plain, (uint32_t)strlen(key->plain_type));
    buf_text(&plain, key->plain_type);
    buf_span(&plain, key->fields);
    mlss_status status =
        plain.failed ? fail_memory() : key_fingerprint(buf_view(&plain), &identity->fingerprint);
    buf_free(&plain);
    return status;
}

void ssh_public_text(const ssh_public *key, buf *out) {
    buf_span(out, key->type);
    buf_u8(out, ' ');
    base64_encode(key->blob, out);
}

bool ssh_private_parse(span file, span *public_blob, bool *encrypted) {
    static const char magic[] = "openssh-key-v1";
    cursor c = cursor_on(file);
    bool known = span_equal(cursor_take(&c, sizeof magic), span_of(magic, sizeof magic));
    *encrypted = !span_is(ssh_string(&c), "none");
    (void)ssh_string(&c); /* the key derivation function */
    (void)ssh_string(&c); /* and its options */
    uint32_t count = cursor_u32(&c);
    *public_blob = ssh_string(&c);
    (void)ssh_string(&c); /* the private part */
    return known && count == 1 && !c.failed;
}

static bool is_signature_of(span signature, const ssh_public *key) {
    cursor c = cursor_on(signature);
    span type = ssh_string(&c);
    span value = ssh_string(&c);
    if (span_starts(type, span_text("sk-"))) {
        (void)cursor_take(&c, 5); /* a token's flags and counter, which it signs */
    }
    bool fits = is_rsa(key) ? span_is(type, "rsa-sha2-512") || span_is(type, "rsa-sha2-256")
                            : span_is(type, key->plain_type);
    return fits && value.size > 0 && cursor_done(&c);
}

mlss_status ssh_signature_parse(span signature, ssh_public *signer) {
    cursor c = cursor_on(signature);
    if (!span_is(cursor_take(&c, 6), "SSHSIG")) {
        return fail(MLSS_UNAUTHENTIC, "the signature was not made with an OpenSSH key");
    }
    uint32_t version = cursor_u32(&c);
    span blob = ssh_string(&c);
    span space = ssh_string(&c);
    span reserved = ssh_string(&c);
    span hash = ssh_string(&c);
    span inner = ssh_string(&c);
    if (!cursor_done(&c) || version != 1 || !span_is(space, SSH_NAMESPACE) || reserved.size > 0 ||
        !(span_is(hash, "sha512") || span_is(hash, "sha256"))) {
        return fail_signature();
    }
    if (ssh_public_parse(blob, signer) != MLSS_OK) {
        return fail(MLSS_UNAUTHENTIC, "cannot use the signature's key: %s", mlss_last_error());
    }
    return is_signature_of(inner, signer) ? MLSS_OK : fail_signature();
}
