/* Reading a key file, and finding which back end it is for. */
#include "base/file.h"
#include "key/armor.h"
#include "key/evp.h"
#include "key/evp_store.h"
#include "key/krl.h"
#include "key/revoked.h"
#include "key/ssh.h"

#include <stdio.h>
#include <sys/stat.h>

#define KEY_FILE_MAX ((size_t)1 << 20)
#define LIST_FILE_MAX ((size_t)64 << 20)

static mlss_status read_file(const char *path, const char *what, size_t limit, buf *raw) {
    struct stat st;
    if (stat(path, &st) == 0 && S_ISDIR(st.st_mode)) {
        return fail(MLSS_E_KEY, "%s is a directory, not a %s", path, what);
    }
    /* With this much room the buffer never moves, so no stray copy of a secret is left. */
    if (!buf_reserve(raw, 2 * KEY_FILE_MAX)) {
        return fail_memory();
    }
    return file_read(path, what, limit, raw);
}

static mlss_status read_key_file(const char *path, const char *what, size_t limit, buf *raw) {
    TRY(read_file(path, what, limit, raw));
    return raw->size > 0 ? MLSS_OK : fail(MLSS_E_KEY, "%s is empty, not a %s", path, what);
}

static const char *advice_for(const char *kind) {
    static const char *const advice[][2] = {
        {"PuTTY", "convert it with `puttygen -O private-openssh`"},
        {"SSH2", "convert it with `ssh-keygen -i`"},
        {"PKCS #12", "take the key out with `openssl pkcs12`"},
    };
    for (size_t i = 0; i < COUNT_OF(advice); i++) {
        if (strstr(kind, advice[i][0]) != NULL) {
            return advice[i][1];
        }
    }
    return "give a PEM, DER or OpenSSH key, or make one with `mlss keygen`";
}

static mlss_status refuse(const char *path, span raw, span text) {
    if (span_starts(raw, span_text("mlss signature")) ||
        span_has(text, "-----BEGIN MLSS SIGNATURE-----")) {
        return fail(MLSS_E_KEY, "%s is an mlss signature, not a key", path);
    }
    if (krl_is_one(raw)) {
        return fail(MLSS_E_KEY, "%s is a list of revoked keys; give it with --revoked", path);
    }
    const char *kind = key_foreign_kind(raw);
    if (kind != NULL) {
        return fail(MLSS_E_KEY, "%s is %s, which mlss cannot use; %s", path, kind,
                    advice_for(kind));
    }
    return fail(MLSS_E_KEY, "%s is not a key; %s", path, advice_for(""));
}

/* DER starts with a SEQUENCE, whose tag is also the digit 0. Text has no INTEGER or OID tag. */
static bool is_der(span raw) {
    size_t head = MIN(raw.size, 16);
    return span_starts(raw, span_text("\x30")) && key_foreign_kind(raw) == NULL &&
           (memchr(raw.data, 0x02, head) != NULL || memchr(raw.data, 0x06, head) != NULL);
}

/* Before version 7.8, OpenSSH wrote private keys as PEM. Only the .pub beside one shows that. */
static mlss_status load_old_ssh(const key_file *file, mlss_key **key) {
    buf path = {0};
    buf raw = {0};
    buf text = {0};
    buf_printf(&path, "%s.pub", file->path);
    const char *name = buf_cstring(&path);
    mlss_status status = buf_status(&path);
    struct stat st;
    if (status == MLSS_OK && stat(name, &st) == 0 && S_ISREG(st.st_mode)) {
        status = file_read(name, "key", KEY_FILE_MAX, &raw);
    }
    if (status == MLSS_OK && raw.size > 0) {
        status = armor_clean(buf_view(&raw), &text);
    }
    if (status == MLSS_OK) {
        status = ssh_load_pem(file, buf_view(&text), key);
    }
    buf_free(&path);
    buf_free(&raw);
    buf_free(&text);
    return status;
}

static mlss_status load_text(const key_file *file, mlss_key **key) {
    TRY(ssh_load(file, key));
    if (*key == NULL && span_has(file->content, "PRIVATE KEY-----")) {
        TRY(load_old_ssh(file, key));
    }
    return *key == NULL ? evp_load(file, false, key) : MLSS_OK;
}

static mlss_status load_content(key_file file, span raw, buf *text, mlss_key **key) {
    if (is_der(raw)) {
        file.content = raw;
        return evp_load(&file, true, key);
    }
    TRY(armor_clean(raw, text));
    file.content = buf_view(text);
    /* A signature's comment may hold anything, even a key. */
    if (!span_starts(raw, span_text("mlss signature"))) {
        TRY(load_text(&file, key));
    }
    return *key != NULL ? MLSS_OK : refuse(file.path, raw, file.content);
}

/* No message repeats a PIN that the URI holds. */
static mlss_status load_uri(key_file file, mlss_key **key) {
    const char *uri = file.path, *pin = strstr(uri, "pin-value=");
    char shown[MESSAGE_SIZE];
    if (pin != NULL) {
        (void)snprintf(shown, sizeof shown, "%.*spin-value=...", (int)(pin - uri), uri);
        file.path = shown;
    }
    return evp_load_uri(&file, uri, key);
}

static mlss_status load(key_file file, mlss_key **key) {
    *key = NULL;
    struct stat st;
    if (store_scheme_length(file.path) > 0 && lstat(file.path, &st) != 0) {
        return load_uri(file, key);
    }
    buf raw = {0};
    buf text = {0};
    mlss_status status = read_key_file(file.path, "key", KEY_FILE_MAX, &raw);
    if (status == MLSS_OK) {
        status = load_content(file, buf_view(&raw), &text, key);
    }
    secret_free(&raw);
    secret_free(&text);
    return status;
}

mlss_status mlss_key_load_private(const char *path, mlss_passphrase_fn ask, void *arg,
                                  mlss_key **key) {
    return load((key_file){.path = path, .to_sign = true, .ask = ask, .ask_arg = arg}, key);
}

mlss_status mlss_key_load_public(const char *path, mlss_key **key) {
    return load((key_file){.path = path}, key);
}

mlss_status mlss_key_load_signers(const char *path, mlss_key **key) {
    *key = NULL;
    buf raw = {0};
    buf text = {0};
    mlss_status status = read_key_file(path, "list of signers", LIST_FILE_MAX, &raw);
    if (status == MLSS_OK) {
        status = armor_clean(buf_view(&raw), &text);
    }
    if (status == MLSS_OK) {
        status = ssh_load_signers(&(key_file){.path = path, .content = buf_view(&text)}, key);
    }
    secret_free(&raw);
    secret_free(&text);
    return status;
}

static mlss_status load_revoked(const char *path, span raw, buf *text, mlss_key **key) {
    key_file file = {.path = path, .content = raw};
    if (krl_is_one(raw) || is_der(raw)) {
        return revoked_load(&file, krl_is_one(raw) ? LIST_KRL : LIST_DER, key);
    }
    TRY(armor_clean(raw, text));
    file.content = buf_view(text);
    mlss_status status = revoked_load(&file, LIST_TEXT, key);
    const char *kind = status == MLSS_E_KEY ? key_foreign_kind(raw) : NULL;
    return kind != NULL ? fail(status, "%s; the file holds %s", mlss_last_error(), kind) : status;
}

mlss_status mlss_key_load_revoked(const char *path, mlss_key **key) {
    *key = NULL;
    buf raw = {0};
    buf text = {0};
    mlss_status status = read_file(path, "list of revoked keys", LIST_FILE_MAX, &raw);
    if (status == MLSS_OK) {
        status = load_revoked(path, buf_view(&raw), &text, key);
    }
    secret_free(&raw);
    secret_free(&text);
    return status;
}
