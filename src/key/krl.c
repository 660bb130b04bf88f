#include "key/krl.h"

#define MAGIC "SSHKRL\n" /* with its NUL */
#define SHA1_SIZE 20

enum { CERTIFICATES = 1, KEYS = 2, SHA1_HASHES = 3, SIGNATURE = 4, SHA256_HASHES = 5 };
enum { SERIAL_LIST = 0x20, SERIAL_RANGE = 0x21, SERIAL_BITMAP = 0x22, KEY_IDS = 0x23 };
enum { CERTIFICATE_EXTENSION = 0x39, EXTENSION = 255 };

/* A cursor fails on whatever is not understood, since that may be a revocation. */

bool krl_is_one(span file) {
    return span_starts(file, span_text("SSHKRL"));
}

static void skip_extension(cursor *c) {
    (void)ssh_string(c);
    bool critical = cursor_u8(c) != 0;
    (void)ssh_string(c);
    c->failed |= critical;
}

/* `size` is that of every string, or 0 for any. */
static bool has_string(cursor *c, span wanted, size_t size) {
    bool found = false;
    while (cursor_more(c)) {
        span s = ssh_string(c);
        c->failed |= size > 0 && s.size != size;
        found |= span_equal(s, wanted);
    }
    return found;
}

static bool has_certificate(uint8_t type, cursor *c, const ssh_certificate *wanted) {
    uint64_t serial = wanted->serial;
    bool found = false;
    if (type == SERIAL_LIST) {
        while (cursor_more(c)) {
            found |= cursor_u64(c) == serial;
        }
    } else if (type == SERIAL_RANGE) {
        uint64_t least = cursor_u64(c), most = cursor_u64(c);
        c->failed |= least > most;
        found = least <= serial && serial <= most;
    } else if (type == SERIAL_BITMAP) {
        uint64_t first = cursor_u64(c), bit = serial - first;
        span map = ssh_string(c);
        found = serial >= first && bit / 8 < map.size &&
                (map.data[map.size - 1 - bit / 8] >> bit % 8 & 1) != 0;
    } else if (type == KEY_IDS) {
        found = has_string(c, wanted->id, 0);
    } else if (type == CERTIFICATE_EXTENSION) {
        skip_extension(c);
    } else {
        c->failed = true;
    }
    return found;
}

static span take_plain_key(span blob, cursor *c, buf *plain) {
    ssh_public key;
    plain->size = 0;
    if (ssh_public_read(blob, &key) == MLSS_OK) {
        ssh_public_plain(&key, plain);
    } else {
        c->failed = true;
    }
    return buf_view(plain);
}

static void read_certificates(cursor *c, krl_search *s, buf *plain) {
    span authority = ssh_string(c); /* empty for every authority */
    bool applies =
        authority.size == 0 || span_equal(take_plain_key(authority, c, plain), s->authority);
    (void)ssh_string(c);
    const ssh_certificate none = {0};
    while (cursor_more(c)) {
        uint8_t type = cursor_u8(c);
        cursor part = cursor_on(ssh_string(c));
        bool has = has_certificate(type, &part, s->certificate != NULL ? s->certificate : &none);
        s->found |= has && applies && s->certificate != NULL;
        c->failed |= !cursor_done(&part);
    }
}

static bool read_section(cursor *krl, krl_search *s, buf *plain) {
    uint8_t type = cursor_u8(krl);
    cursor c = cursor_on(ssh_string(krl));
    if (type == CERTIFICATES) {
        read_certificates(&c, s, plain);
    } else if (type == KEYS) {
        while (s->keys != NULL && cursor_more(&c)) {
            buf_varint(s->keys, 0);
            buf_string(s->keys, take_plain_key(ssh_string(&c), &c, plain));
        }
        c.rest.size = 0;
    } else if (type == SHA1_HASHES) {
        s->found |= has_string(&c, s->sha1, SHA1_SIZE);
    } else if (type == SHA256_HASHES) {
        s->found |= has_string(&c, s->sha256, MLSS_DIGEST_SIZE);
    } else if (type == SIGNATURE) { /* not checked: the user vouches for the file */
        (void)ssh_string(krl);
        c.rest.size = 0;
    } else if (type == EXTENSION) {
        skip_extension(&c);
    } else {
        c.failed = true;
    }
    return !krl->failed && cursor_done(&c);
}

mlss_status krl_read(span krl, krl_search *search) {
    cursor c = cursor_on(krl);
    bool good = span_equal(cursor_take(&c, sizeof MAGIC), span_of(MAGIC, sizeof MAGIC)) &&
                cursor_u32(&c) == 1;
    (void)cursor_take(&c, 3 * sizeof(uint64_t)); /* its own version, its date, and flags */
    (void)ssh_string(&c);                        /* reserved */
    (void)ssh_string(&c);                        /* a comment */
    good = good && !c.failed;
    size_t at = 0;
    buf plain = {0};
    while (good && cursor_more(&c)) {
        at = krl.size - c.rest.size;
        good = read_section(&c, search, &plain);
    }
    mlss_status status = buf_status(&plain);
    buf_free(&plain);
    if (status == MLSS_OK && !good) {
        return fail(MLSS_E_KEY, "the KRL is damaged, or of a newer kind, from byte %zu on", at);
    }
    return status;
}
