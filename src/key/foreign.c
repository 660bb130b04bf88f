/* Other tools' keys and signatures, so that a message can say what a file is. */
#include "base/text.h"
#include "key/armor.h"
#include "key/key.h"

/* The first row whose two marks both stand in the file's head names it. */
static const struct {
    const char *mark, *also, *kind;
} text_kinds[] = {
    {"untrusted comment:", "\ntrusted comment:", "a minisign signature"},
    {"untrusted comment:", "minisign public key", "a minisign public key"},
    {"untrusted comment:", "minisign", "a minisign secret key"},
    {"untrusted comment:", "verify with", "a signify signature"},
    {"untrusted comment:", "signature from", "a signify signature"},
    {"untrusted comment:", " public key", "a signify public key"},
    {"untrusted comment:", " secret key", "a signify secret key"},
    {"untrusted comment:", NULL, "a minisign or signify file"},
    {"-----BEGIN PGP PUBLIC KEY", NULL, "a PGP public key"},
    {"-----BEGIN PGP PRIVATE KEY", NULL, "a PGP private key"},
    {"-----BEGIN PGP SIGN", NULL, "a PGP signature"},
    {"-----BEGIN PGP ", NULL, "a PGP message"},
    {"-----BEGIN SSH SIGNATURE", NULL, "an OpenSSH signature"},
    {"---- BEGIN SSH2 ", NULL, "an SSH2 (RFC 4716) key"},
    {"-----BEGIN PKCS7", NULL, "a PKCS #7 file"},
    {"-----BEGIN CMS", NULL, "a CMS file"},
    {"CERTIFICATE REQUEST-----", NULL, "a certificate request"},
    {"PuTTY-User-Key-File-", NULL, "a PuTTY key"},
    {"AGE-SECRET-KEY-1", NULL, "an age secret key"},
    {"age-encryption.org/v1", NULL, "an age-encrypted file"},
    {"-----BEGIN AGE ENCRYPTED", NULL, "an age-encrypted file"},
};

#define HEAD_SIZE 1024

static const char *text_kind(span head) {
    for (size_t i = 0; i < COUNT_OF(text_kinds); i++) {
        if (span_has(head, text_kinds[i].mark) &&
            (text_kinds[i].also == NULL || span_has(head, text_kinds[i].also))) {
            return text_kinds[i].kind;
        }
    }
    return span_starts(head, span_text("age1")) ? "an age public key" : NULL;
}

/* RFC 9580, section 4.2: a tag, a length in one of two formats, and then a version. */
static const char *pgp_kind(span file) {
    cursor c = cursor_on(file);
    unsigned first = cursor_u8(&c);
    unsigned tag = first & 0x40 ? first & 0x3F : first >> 2 & 0xF;
    if (first & 0x40) {
        unsigned length = cursor_u8(&c);
        (void)cursor_take(&c, length < 192 ? 0 : length < 255 ? 1 : 4);
    } else {
        (void)cursor_take(&c, 1U << (first & 3));
    }
    unsigned version = cursor_u8(&c);
    if (first < 0x80 || version < 3 || version > 6) {
        return NULL;
    }
    return tag == 2   ? "a PGP signature"
           : tag == 5 ? "a PGP private key"
           : tag == 6 ? "a PGP public key"
                      : NULL;
}

/* RFC 7292: a SEQUENCE that starts with version 3 and another SEQUENCE. */
static bool is_pkcs12(span file) {
    cursor c = cursor_on(file);
    bool sequence = cursor_u8(&c) == 0x30;
    unsigned length = cursor_u8(&c);
    (void)cursor_take(&c, length > 0x80 ? length - 0x80 : 0);
    return sequence && cursor_u32(&c) == 0x02010330;
}

const char *key_foreign_kind(span file) {
    if (is_pkcs12(file)) {
        return "a PKCS #12 bundle";
    }
    /* Every mark is ASCII, so UTF-16 reads well enough with its zeros left out. */
    uint8_t head[HEAD_SIZE];
    size_t size = 0;
    for (size_t at = text_detect(file).bom; at < MIN(file.size, sizeof head); at++) {
        head[size] = file.data[at];
        size += file.data[at] != 0;
    }
    const char *kind = text_kind(span_of(head, size));
    explicit_bzero(head, sizeof head);
    return kind != NULL ? kind : pgp_kind(file);
}
