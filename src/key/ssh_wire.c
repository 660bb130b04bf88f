#include "key/ssh_wire.h"

#include "key/armor.h"
#include "key/backend.h"

#include <stdio.h>

#define CERTIFICATE_SUFFIX "-cert-v01@openssh.com"

typedef struct ssh_type {
    const char *name, *certificate;
    const char *fields; /* a letter for each: bytes, a number, or text */
} ssh_type;

static const ssh_type types[] = {
    {"ssh-ed25519", "ssh-ed25519" CERTIFICATE_SUFFIX, "b"},
    {"ssh-rsa", "ssh-rsa" CERTIFICATE_SUFFIX, "nn"},
    {"ssh-dss", "ssh-dss" CERTIFICATE_SUFFIX, "nnnn"},
    {"ecdsa-sha2-nistp256", "ecdsa-sha2-nistp256" CERTIFICATE_SUFFIX, "tb"},
    {"ecdsa-sha2-nistp384", "ecdsa-sha2-nistp384" CERTIFICATE_SUFFIX, "tb"},
    {"ecdsa-sha2-nistp521", "ecdsa-sha2-nistp521" CERTIFICATE_SUFFIX, "tb"},
    {"sk-ssh-ed25519@openssh.com", "sk-ssh-ed25519" CERTIFICATE_SUFFIX, "bt"},
    {"sk-ecdsa-sha2-nistp256@openssh.com", "sk-ecdsa-sha2-nistp256" CERTIFICATE_SUFFIX, "tbt"},
};

span ssh_string(cursor *c) {
    return cursor_take(c, cursor_u32(c));
}

void ssh_add_string(buf *out, span s) {
    buf_u32(out, (uint32_t)s.size);
    buf_span(out, s);
}

/* OpenSSH reads text with a NUL at its end as the same text. */
static span ssh_text(cursor *c) {
    span text = ssh_string(c);
    text.size -= text.size > 0 && text.data[text.size - 1] == 0;
    return text;
}

static const ssh_type *type_of(span word) {
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (span_is(word, types[i].name) || span_is(word, types[i].certificate)) {
            return &types[i];
        }
    }
    return NULL;
}

static bool is_rsa(const ssh_public *key) {
    return strcmp(key->plain_type, "ssh-rsa") == 0;
}

bool ssh_is_known_type(span word) {
    return type_of(word) != NULL;
}

/* This leaves out OpenSSH's other names for the types above, such as "RSA" and "rsa-sha2-512". */
static bool may_be_new_type(span name) {
    for (size_t i = 0; i < name.size; i++) {
        if (name.data[i] <= ' ' || name.data[i] > '~') {
            return false;
        }
    }
    return span_starts(name, span_text("ssh-")) || span_starts(name, span_text("sk-")) ||
           span_starts(name, span_text("ecdsa-"));
}

static uint64_t bit_length(span number) {
    uint64_t bits = 8 * (uint64_t)number.size;
    for (size_t at = 0; bits > 0 && (number.data[at / 8] & 0x80 >> at % 8) == 0; at++) {
        bits--;
    }
    return bits;
}

static mlss_status read_new_type(span rest, ssh_public *key) {
    span name = key->type;
    if (!may_be_new_type(name) || name.size > SSH_TYPE_MAX || rest.size == 0) {
        return fail(MLSS_E_KEY, "the key is damaged, or of an unknown type");
    }
    memcpy(key->plain_type, name.data, name.size);
    key->fields = rest;
    if (span_has(name, "-cert-v")) {
        return fail(MLSS_E_KEY, "mlss cannot read a certificate of type %s; use the key alone",
                    key->plain_type);
    }
    return MLSS_OK;
}

mlss_status ssh_public_read(span blob, ssh_public *key) {
    cursor c = cursor_on(blob);
    *key = (ssh_public){.blob = blob, .type = ssh_string(&c)};
    const ssh_type *type = type_of(key->type);
    if (type == NULL) {
        return read_new_type(c.rest, key);
    }
    (void)snprintf(key->plain_type, sizeof key->plain_type, "%s", type->name);
    key->certificate = span_is(key->type, type->certificate);
    if (key->certificate) {
        (void)ssh_string(&c); /* the nonce */
    }
    key->fields = c.rest;
    for (const char *field = type->fields; *field != 0; field++) {
        (void)ssh_string(&c);
    }
    key->fields.size -= c.rest.size;
    bool whole = key->certificate ? cursor_more(&c) : cursor_done(&c);
    return whole ? MLSS_OK : fail(MLSS_E_KEY, "the key is damaged");
}

mlss_status ssh_public_parse(span blob, ssh_public *key) {
    TRY(ssh_public_read(blob, key));
    if (strcmp(key->plain_type, "ssh-dss") == 0) {
        return fail(MLSS_E_KEY, "OpenSSH's DSA keys are too weak, with 1024 bits and SHA-1; use an "
                                "Ed25519, RSA or ECDSA key");
    }
    cursor c = cursor_on(key->fields);
    (void)ssh_string(&c); /* RSA's exponent */
    return is_rsa(key) ? key_check_rsa_bits(bit_length(ssh_string(&c))) : MLSS_OK;
}

/* With no more zeros before it than keep it positive. */
static void add_number(buf *out, span number) {
    uint64_t bits = bit_length(number);
    size_t size = (size_t)divide_up(bits, 8);
    buf_u32(out, (uint32_t)(bits / 8 + 1));
    buf_add(out, "", bits % 8 == 0);
    buf_add(out, size > 0 ? number.data + number.size - size : NULL, size);
}

void ssh_public_plain(const ssh_public *key, buf *out) {
    ssh_add_string(out, span_text(key->plain_type));
    const ssh_type *type = type_of(key->type);
    cursor c = cursor_on(key->fields);
    for (const char *field = type != NULL ? type->fields : ""; *field != 0; field++) {
        if (*field == 'n') {
            add_number(out, ssh_string(&c));
        } else {
            ssh_add_string(out, *field == 't' ? ssh_text(&c) : ssh_string(&c));
        }
    }
    buf_span(out, c.rest);
}

mlss_status ssh_certificate_read(const ssh_public *key, ssh_certificate *certificate) {
    cursor c = cursor_on(key->blob);
    (void)cursor_take(&c, (size_t)(key->fields.data - key->blob.data) + key->fields.size);
    certificate->serial = cursor_u64(&c);
    (void)cursor_u32(&c); /* for a user or a host */
    certificate->id = ssh_text(&c);
    (void)ssh_string(&c);                        /* the principals */
    (void)cursor_take(&c, 2 * sizeof(uint64_t)); /* when it is valid */
    for (int i = 0; i < 3; i++) {
        (void)ssh_string(&c); /* options, extensions, and a reserved field */
    }
    span authority = ssh_string(&c);
    (void)ssh_string(&c); /* the signature */
    if (!cursor_done(&c) || ssh_public_read(authority, &certificate->authority) != MLSS_OK) {
        return fail(MLSS_E_KEY, "the certificate is damaged, or its authority of an unknown type");
    }
    return MLSS_OK;
}

bool ssh_public_same(const ssh_public *a, const ssh_public *b) {
    return strcmp(a->plain_type, b->plain_type) == 0 && span_equal(a->fields, b->fields);
}

mlss_status ssh_public_identify(const ssh_public *key, key_identity *identity) {
    *identity = (key_identity){0};
    (void)snprintf(identity->algorithm, sizeof identity->algorithm, "sshsig:%s", key->plain_type);
    buf plain = {0};
    ssh_add_string(&plain, span_text(key->plain_type));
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

static bool read_value(span inner, ssh_signature *s) {
    const ssh_public *key = &s->signer;
    cursor c = cursor_on(inner);
    span type = s->type = ssh_string(&c);
    s->value = ssh_string(&c);
    if (span_starts(type, span_text("sk-"))) {
        (void)cursor_take(&c, 5); /* a token's flags and counter, which it signs */
    }
    bool fits = is_rsa(key) ? span_is(type, "rsa-sha2-512") || span_is(type, "rsa-sha2-256")
                            : span_is(type, key->plain_type);
    return fits && s->value.size > 0 && cursor_done(&c);
}

mlss_status ssh_signature_parse(span bytes, ssh_signature *signature) {
    cursor c = cursor_on(bytes);
    if (!span_is(cursor_take(&c, 6), "SSHSIG")) {
        return fail(MLSS_UNAUTHENTIC, "the signature was not made with an OpenSSH key");
    }
    uint32_t version = cursor_u32(&c);
    span blob = ssh_string(&c);
    span space = ssh_string(&c);
    span reserved = ssh_string(&c);
    span hash = signature->hash = ssh_string(&c);
    span inner = ssh_string(&c);
    if (!cursor_done(&c) || version != 1 || !span_is(space, SSH_NAMESPACE) || reserved.size > 0 ||
        !(span_is(hash, "sha512") || span_is(hash, "sha256"))) {
        return fail_signature();
    }
    if (ssh_public_parse(blob, &signature->signer) != MLSS_OK) {
        return fail(MLSS_UNAUTHENTIC, "cannot use the signature's key: %s", mlss_last_error());
    }
    return read_value(inner, signature) ? MLSS_OK : fail_signature();
}
