/* OpenSSH's files to keys. A private key is unlocked here, so that a wrong passphrase shows before
 * any long work, and signing never has to ask for one. */
#include "key/armor.h"
#include "key/ssh.h"
#include "key/ssh_line.h"
#include "key/tool.h"

#include <stdlib.h>

/* The keys in a text that has one a line. */
typedef struct key_lines {
    size_t bare;  /* lines that start with a key, as in a .pub file */
    size_t named; /* lines with names or options before a key */
    span first;   /* the base64 of the first bare key */
} key_lines;

static void count_line(span line, key_lines *found) {
    span key = ssh_line_find_key(line);
    if (key.size < line.size) {
        found->named += key.size > 0;
    } else if (key.size > 0 && found->bare++ == 0) {
        (void)ssh_line_word(&key);
        found->first = ssh_line_word(&key);
    }
}

static key_lines find_keys(span text) {
    key_lines found = {0};
    while (text.size > 0) {
        span line = span_cut(&text, "\n");
        if (!span_starts(line, span_text("#"))) {
            count_line(line, &found);
        }
    }
    return found;
}

typedef struct loading {
    const key_file *file;
    ssh_public public_key; /* points into `binary` */
    buf binary, public_text, passphrase, unlocked;
    tool_result result;
} loading;

static mlss_status loading_close(loading *l, mlss_status status) {
    secret_free(&l->binary);
    buf_free(&l->public_text);
    secret_free(&l->passphrase);
    secret_free(&l->unlocked);
    tool_result_free(&l->result);
    return status;
}

static mlss_status fail_damaged(const loading *l) {
    return fail(MLSS_E_KEY, "%s is a damaged OpenSSH key", l->file->path);
}

static mlss_status decode(loading *l, span base64) {
    bool whole = base64_decode(base64, &l->binary);
    TRY(buf_status(&l->binary));
    return whole ? MLSS_OK : fail_damaged(l);
}

static mlss_status set_public_key(loading *l, span blob) {
    mlss_status status = ssh_public_parse(blob, &l->public_key);
    /* This fails under settings of OpenSSL that would stop ssh-keygen too, but it says why. */
    status = status == MLSS_OK ? key_fingerprint(blob, &(digest){{0}}) : status;
    status = status == MLSS_OK ? ssh_check_type(&l->public_key) : status;
    if (status != MLSS_OK) {
        return fail(status, "cannot use %s: %s", l->file->path, mlss_last_error());
    }
    ssh_public_text(&l->public_key, &l->public_text);
    (void)buf_cstring(&l->public_text);
    return buf_status(&l->public_text);
}

static bool output_has_key(const loading *l) {
    return span_has(buf_view(&l->result.out), (const char *)l->public_text.data);
}

/* Leaves `*key` NULL, and succeeds, unless an agent holds the key. */
static mlss_status use_agent(loading *l, mlss_key **key) {
    static const char *const argv[] = {"ssh-add", "-L", NULL};
    const char *agent = getenv("SSH_AUTH_SOCK");
    if (agent == NULL || agent[0] == 0) {
        return MLSS_OK;
    }
    TRY(tool_run(&(tool_call){.argv = argv}, &l->result));
    return output_has_key(l) ? ssh_key_new(&l->public_key, buf_view(&l->public_text), key)
                             : MLSS_OK;
}

static mlss_status ask(loading *l) {
    mlss_status status = key_ask_passphrase(l->file, &l->passphrase);
    if (status == MLSS_E_KEY) {
        return fail(status, "%s; give one, or put the key in ssh-agent with ssh-add",
                    mlss_last_error());
    }
    buf_u8(&l->passphrase, '\n');
    return status;
}

/* Has ssh-keygen rewrite a private copy of the key in its own format and with no passphrase. */
static mlss_status unlock(loading *l, span locked) {
    static const char *const argv[] = {"ssh-keygen", "-p", "-N", "", "-f", TOOL_FILE_0, NULL};
    tool_call call = {.argv = argv,
                      .input = buf_view(&l->passphrase),
                      .files = {locked},
                      .input_answers = true,
                      .rewritten = &l->unlocked};
    TRY(tool_run(&call, &l->result));
    if (span_has(buf_view(&l->result.err), "incorrect passphrase")) {
        return fail(MLSS_E_KEY, "wrong passphrase for %s", l->file->path);
    }
    if (l->result.failed || span_equal(buf_view(&l->unlocked), locked)) {
        return fail(MLSS_E_KEY, "ssh-keygen could not unlock %s: %s", l->file->path,
                    tool_complaint(&l->result));
    }
    return MLSS_OK;
}

static mlss_status use_unlocked(loading *l, span text, mlss_key **key) {
    static const char *const argv[] = {"ssh-keygen", "-y", "-P", "", "-f", TOOL_FILE_0, NULL};
    TRY(tool_run(&(tool_call){.argv = argv, .files = {text}}, &l->result));
    if (l->result.failed || l->result.out.size == 0) {
        return fail(MLSS_E_KEY, "ssh-keygen could not read %s: %s", l->file->path,
                    tool_complaint(&l->result));
    }
    if (!output_has_key(l)) {
        return fail(MLSS_E_KEY,
                    "%s does not match its public key, which is damaged or another key's",
                    l->file->path);
    }
    return ssh_key_new(&l->public_key, text, key);
}

static mlss_status use_private(loading *l, span text, bool encrypted, mlss_key **key) {
    if (!l->file->to_sign) {
        return ssh_key_new(&l->public_key, span_text(""), key);
    }
    if (encrypted) {
        TRY(use_agent(l, key));
        if (*key != NULL) {
            return MLSS_OK;
        }
        TRY(ask(l));
    } else if (span_has(text, SSH_PRIVATE_LABEL)) { /* -Y sign would want a .pub beside a PEM key */
        return use_unlocked(l, text, key);
    }
    TRY(unlock(l, text));
    return use_unlocked(l, buf_view(&l->unlocked), key);
}

static mlss_status load_private(loading *l, const armor_block *block, mlss_key **key) {
    span blob;
    bool encrypted = false;
    TRY(decode(l, block->body));
    if (!ssh_private_parse(buf_view(&l->binary), &blob, &encrypted)) {
        return fail_damaged(l);
    }
    TRY(set_public_key(l, blob));
    return use_private(l, block->whole, encrypted, key);
}

static mlss_status load_public(loading *l, span base64, mlss_key **key) {
    TRY(decode(l, base64));
    TRY(set_public_key(l, buf_view(&l->binary)));
    if (!l->file->to_sign) {
        return ssh_key_new(&l->public_key, span_text(""), key);
    }
    TRY(use_agent(l, key));
    if (*key == NULL) {
        return fail(MLSS_E_KEY,
                    "%s is a public key, and no ssh-agent holds its private key; sign with the "
                    "private key, or put that in the agent with ssh-add",
                    l->file->path);
    }
    return MLSS_OK;
}

mlss_status ssh_load(const key_file *file, mlss_key **key) {
    loading l = {.file = file};
    span rest = file->content;
    armor_block block;
    if (armor_next(&rest, &block)) {
        return span_is(block.label, SSH_PRIVATE_LABEL)
                   ? loading_close(&l, load_private(&l, &block, key))
                   : MLSS_OK;
    }
    key_lines found = find_keys(file->content);
    if (found.named > 0 || found.bare > 1) {
        return fail(MLSS_E_KEY,
                    "%s is a list of OpenSSH keys; give one key a file, or an allowed-signers file "
                    "with --allowed-signers",
                    file->path);
    }
    return found.bare == 1 ? loading_close(&l, load_public(&l, found.first, key)) : MLSS_OK;
}

static mlss_status load_pem(loading *l, span base64, mlss_key **key) {
    span text = span_from(l->file->content, "-----BEGIN ");
    TRY(decode(l, base64));
    TRY(set_public_key(l, buf_view(&l->binary)));
    bool encrypted = span_has(text, "BEGIN ENCRYPTED ") || span_has(text, ",ENCRYPTED");
    return use_private(l, text, encrypted, key);
}

mlss_status ssh_load_pem(const key_file *file, span public_text, mlss_key **key) {
    loading l = {.file = file};
    key_lines found = find_keys(public_text);
    return found.bare == 1 ? loading_close(&l, load_pem(&l, found.first, key)) : MLSS_OK;
}
