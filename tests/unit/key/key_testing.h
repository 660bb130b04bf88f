/* What the tests of keys share. Each program runs in a scratch folder of its own. */
#ifndef MLSS_TESTS_KEY_TESTING_H
#define MLSS_TESTS_KEY_TESTING_H

#include "base/file.h"
#include "base/text.h"
#include "key/armor.h"
#include "key/key.h"
#include "testing.h"

#include <dirent.h>
#include <stdio.h>
#include <unistd.h>

#define MESSAGE span_text("what is signed\n")

static inline int enter_scratch(void **state) {
    static char path[] = "/tmp/mlss-keys-XXXXXX";
    *state = path;
    return mkdtemp(path) != NULL && chdir(path) == 0 ? unsetenv("SSH_AUTH_SOCK") : -1;
}

static inline int leave_scratch(void **state) {
    DIR *folder = opendir(*state);
    if (folder == NULL) {
        return -1;
    }
    for (const struct dirent *entry; (entry = readdir(folder)) != NULL;) {
        (void)unlinkat(dirfd(folder), entry->d_name, 0);
    }
    (void)closedir(folder);
    return rmdir(*state);
}

static inline void put(const char *path, span content) {
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    assert_true(content.size == 0 || fwrite(content.data, content.size, 1, file) == 1);
    assert_int_equal(fclose(file), 0);
}

static inline buf get(const char *path) {
    buf content = {0};
    assert_ok(file_read(path, "file", 1 << 20, &content));
    return content;
}

typedef struct asker {
    const char *answer; /* NULL to give up */
    int calls;
} asker;

static inline int ask(void *arg, char *passphrase, size_t capacity) {
    asker *a = arg;
    a->calls++;
    return a->answer != NULL ? snprintf(passphrase, capacity, "%s", a->answer) : -1;
}

static inline mlss_key *private_key(const char *path) {
    mlss_key *key = NULL;
    assert_ok(mlss_key_load_private(path, NULL, NULL, &key));
    return key;
}

static inline mlss_key *public_key(const char *path) {
    mlss_key *key = NULL;
    assert_ok(mlss_key_load_public(path, &key));
    return key;
}

static inline void assert_refused(const char *path, bool to_sign, const char *cause) {
    mlss_key *key = NULL;
    assert_status(to_sign ? mlss_key_load_private(path, NULL, NULL, &key)
                          : mlss_key_load_public(path, &key),
                  MLSS_E_KEY);
    assert_null(key);
    assert_error_has(path);
    assert_error_has(cause);
}

static inline mlss_status verify(const mlss_key *key, span message, span signature) {
    key_identity who;
    buf signer = {0};
    mlss_status status = key_verify(key, message, signature, &who, &signer);
    assert_int_equal(signer.size, 0);
    if (status == MLSS_OK) {
        assert_memory_equal(&who, key_identify(key), sizeof who);
    }
    return status;
}

static inline buf signature_of(const mlss_key *key, span message) {
    buf signature = {0};
    assert_ok(key_sign(key, message, &signature));
    assert_in_range(signature.size, 1, key_signature_limit(key));
    return signature;
}

/* Frees both keys. */
static inline void assert_pair(mlss_key *signing, mlss_key *verifying, const char *algorithm) {
    assert_string_equal(key_identify(signing)->algorithm, algorithm);
    assert_string_equal(mlss_key_fingerprint(signing), mlss_key_fingerprint(verifying));
    assert_status(key_check_private(verifying), MLSS_E_KEY);
    buf signature = signature_of(signing, MESSAGE);
    assert_ok(verify(verifying, MESSAGE, buf_view(&signature)));
    assert_status(verify(verifying, span_text("something else"), buf_view(&signature)),
                  MLSS_UNAUTHENTIC);
    buf_free(&signature);
    mlss_key_free(signing);
    mlss_key_free(verifying);
}

/* Changes every byte in turn, cuts at every length, and adds a byte. */
static inline void assert_no_byte_is_free(const mlss_key *key, buf *signature) {
    uint64_t seed = 1;
    assert_ok(verify(key, MESSAGE, buf_view(signature)));
    for (size_t at = 0; at < signature->size; at++) {
        uint8_t change = (uint8_t)(1U << random_below(&seed, 8));
        signature->data[at] ^= change;
        assert_status(verify(key, MESSAGE, buf_view(signature)), MLSS_UNAUTHENTIC);
        signature->data[at] ^= change;
        assert_status(verify(key, MESSAGE, span_of(signature->data, at)), MLSS_UNAUTHENTIC);
    }
    buf_u8(signature, 0);
    assert_status(verify(key, MESSAGE, buf_view(signature)), MLSS_UNAUTHENTIC);
}

static const struct {
    const char *start, *line_end;
    text_encoding encoding;
} ways_to_save[] = {
    {"", "\r\n", TEXT_8BIT},
    {"", "\r", TEXT_8BIT},
    {"\xEF\xBB\xBF", "\r\n", TEXT_8BIT},
    {"\xEF\xBB\xBF", "\r\n", TEXT_UTF16LE},
    {"\xEF\xBB\xBF", "\n", TEXT_UTF16BE},
    {"", "\n", TEXT_UTF16LE},
    {"\n    ", " \n    ", TEXT_8BIT},
};

/* Copies a text file in one of those ways, and drops its last line end. */
static inline void resave(const char *from, const char *to, size_t way) {
    buf original = get(from);
    buf text = {0};
    buf raw = {0};
    buf_text(&text, ways_to_save[way].start);
    for (span rest = buf_view(&original); rest.size > 0;) {
        buf_span(&text, span_cut(&rest, "\n"));
        buf_text(&text, rest.size > 0 ? ways_to_save[way].line_end : "");
    }
    text_encode(&raw, ways_to_save[way].encoding, buf_view(&text));
    put(to, buf_view(&raw));
    buf_free(&original);
    buf_free(&text);
    buf_free(&raw);
}

#endif
