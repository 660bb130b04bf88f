/* Signing and verifying through ssh-keygen -Y. */
#include "key/ssh.h"

#include "key/armor.h"
#include "key/tool.h"

#define SIGNATURE_LABEL "SSH SIGNATURE"
#define NEW_TYPE_VALUE_MAX 8192 /* bytes; ML-DSA-87 has 4,627 */

typedef struct ssh_key {
    mlss_key base;
    ssh_public public_key; /* points into base.public_key; zero for an allowed-signers file */
    buf lines;             /* of that file */
    buf signing_file;
} ssh_key;

mlss_status ssh_check_type(const ssh_public *key) {
    static const char *const argv[] = {"ssh-keygen", "-l", "-f", TOOL_FILE_0, NULL};
    if (ssh_is_known_type(key->type)) {
        return MLSS_OK;
    }
    buf line = {0};
    ssh_public_text(key, &line);
    tool_result result = {0};
    mlss_status status = buf_status(&line);
    if (status == MLSS_OK) {
        status = tool_run(&(tool_call){.argv = argv, .files = {buf_view(&line)}}, &result);
    }
    if (status == MLSS_OK && (result.failed || result.out.size == 0)) {
        status = fail(MLSS_E_KEY,
                      "this ssh-keygen cannot read the key, of type %s; it needs an OpenSSH that "
                      "lists that type in `ssh -Q key`",
                      key->plain_type);
    }
    tool_result_free(&result);
    buf_free(&line);
    return status;
}

static mlss_status take_signature(const ssh_key *key, const tool_result *result, buf *out) {
    span text = buf_view(&result->out);
    armor_block block;
    if (result->failed || !armor_next(&text, &block)) {
        return fail(MLSS_E_KEY, "ssh-keygen could not sign: %s", tool_complaint(result));
    }
    size_t start = out->size;
    bool whole = base64_decode(block.body, out);
    TRY(buf_status(out));
    span signature = span_of(out->data + start, out->size - start);
    ssh_signature made;
    if (!whole || ssh_signature_parse(signature, &made) != MLSS_OK ||
        !ssh_public_same(&made.signer, &key->public_key) ||
        signature.size > key->base.signature_limit) {
        out->size = start;
        return fail(MLSS_E_KEY, "ssh-keygen did not return a signature of this key");
    }
    return MLSS_OK;
}

static mlss_status ssh_sign(const mlss_key *base, span message, buf *out) {
    static const char *const argv[] = {"ssh-keygen",  "-q", "-Y",        "sign", "-n",
                                       SSH_NAMESPACE, "-f", TOOL_FILE_0, NULL};
    const ssh_key *key = (const ssh_key *)base;
    tool_call call = {.argv = argv, .input = message, .files = {buf_view(&key->signing_file)}};
    tool_result result = {0};
    mlss_status status = tool_run(&call, &result);
    if (status == MLSS_OK) {
        status = take_signature(key, &result, out);
    }
    tool_result_free(&result);
    return status;
}

/* One signature on its way through ssh-keygen. */
typedef struct check {
    span message;
    ssh_signature parsed;
    buf armored;
    buf signer_text;
    buf line;
    buf name;
    tool_result found, verified;
} check;

static mlss_status check_open(check *c, span message, span signature) {
    *c = (check){.message = message};
    TRY(ssh_signature_parse(signature, &c->parsed));
    armor_encode(SIGNATURE_LABEL, signature, &c->armored);
    ssh_public_text(&c->parsed.signer, &c->signer_text);
    (void)buf_cstring(&c->signer_text);
    TRY(buf_status(&c->armored));
    return buf_status(&c->signer_text);
}

static void check_close(check *c) {
    buf_free(&c->armored);
    buf_free(&c->signer_text);
    buf_free(&c->line);
    buf_free(&c->name);
    tool_result_free(&c->found);
    tool_result_free(&c->verified);
}

/* ssh-keygen has one exit code for every failure. Only its words show that it reached a verdict. */
static mlss_status refusal(const tool_result *result, bool reached_verdict) {
    const char *words = tool_complaint(result);
    if (!reached_verdict) {
        return fail(MLSS_E_KEY, "ssh-keygen could not check the signature: %s", words);
    }
    return fail(MLSS_UNAUTHENTIC, "ssh-keygen refused the signature: %s", words);
}

/* Verifies under the allowed-signers line in c->line, at the present time. */
static mlss_status verify_as(check *c, const char *name) {
    const char *const argv[] = {"ssh-keygen", "-Y", "verify",    "-n", SSH_NAMESPACE, "-f",
                                TOOL_FILE_0,  "-s", TOOL_FILE_1, "-I", name,          NULL};
    tool_call call = {
        .argv = argv, .input = c->message, .files = {buf_view(&c->line), buf_view(&c->armored)}};
    TRY(buf_status(&c->line));
    TRY(tool_run(&call, &c->verified));
    span said = buf_view(&c->verified.out);
    if (!c->verified.failed &&
        span_starts(said, span_text("Good \"" SSH_NAMESPACE "\" signature"))) {
        return MLSS_OK;
    }
    return refusal(&c->verified, span_has(said, "Could not verify signature"));
}

static mlss_status verify_under_key(check *c, const ssh_public *key) {
    if (!ssh_public_same(&c->parsed.signer, key)) {
        return fail_signature();
    }
    buf_text(&c->line, "signer ");
    buf_span(&c->line, buf_view(&c->signer_text));
    mlss_status status = verify_as(c, "signer");
    bool directly = c->verified.no_user && ssh_can_verify_directly(&c->parsed);
    return directly ? ssh_verify_directly(&c->parsed, c->message) : status;
}

static mlss_status verify_under_line(check *c, span line) {
    static const char *const argv[] = {"ssh-keygen", "-Y", "find-principals", "-f",
                                       TOOL_FILE_0,  "-s", TOOL_FILE_1,       NULL};
    TRY(span_has(line, c->parsed.signer.plain_type) ? ssh_check_type(&c->parsed.signer) : MLSS_OK);
    tool_call call = {.argv = argv, .files = {line, buf_view(&c->armored)}};
    TRY(tool_run(&call, &c->found));
    span names = buf_view(&c->found.out);
    if (c->found.failed || names.size == 0) {
        return refusal(&c->found, span_has(buf_view(&c->found.err), "No principal matched"));
    }
    c->line.size = 0;
    buf_span(&c->line, line);
    mlss_status status = fail(MLSS_UNAUTHENTIC, "the line that has its key allows no name");
    while (status == MLSS_UNAUTHENTIC && names.size > 0) {
        c->name.size = 0;
        buf_span(&c->name, span_cut(&names, "\n"));
        const char *name = buf_cstring(&c->name);
        TRY(buf_status(&c->name));
        if (name[0] != '!') {
            status = verify_as(c, name);
        }
    }
    return status;
}

/* Whether `line` holds `word`, which is in lower case, in any case. */
static bool has_option(span line, const char *word) {
    size_t length = strlen(word);
    for (size_t at = 0; at + length <= line.size; at++) {
        size_t same = 0;
        while (same < length && (line.data[at + same] | 0x20) == word[same]) {
            same++;
        }
        if (same == length) {
            return true;
        }
    }
    return false;
}

/* It allows nothing itself: it saves running ssh-keygen on lines that cannot match. */
static bool may_allow(const check *c, span line) {
    const char *base64 = (const char *)c->signer_text.data + c->parsed.signer.type.size + 1;
    return span_has(line, base64) ||
           (c->parsed.signer.certificate && has_option(line, "cert-authority"));
}

/* Line by line, because find-principals stops at the first line that has the key, even if that
 * line is for another namespace. */
static mlss_status verify_under_signers(check *c, span lines) {
    mlss_status status = fail(MLSS_UNAUTHENTIC, "its key is not among the allowed signers");
    while (status == MLSS_UNAUTHENTIC && lines.size > 0) {
        span line = span_cut(&lines, "\n");
        if (may_allow(c, line)) {
            status = verify_under_line(c, line);
        }
    }
    return status;
}

static mlss_status verify(const ssh_key *key, check *c, key_identity *who, buf *signer) {
    if (key->public_key.blob.size > 0) {
        return verify_under_key(c, &key->public_key);
    }
    TRY(verify_under_signers(c, buf_view(&key->lines)));
    TRY(ssh_public_identify(&c->parsed.signer, who));
    buf_span(signer, buf_view(&c->name));
    return buf_status(signer);
}

static mlss_status ssh_verify(const mlss_key *key, span message, span signature, key_identity *who,
                              buf *signer) {
    check c;
    mlss_status status = check_open(&c, message, signature);
    if (status == MLSS_OK) {
        status = verify((const ssh_key *)key, &c, who, signer);
    }
    check_close(&c);
    return status;
}

static void ssh_release(mlss_key *key) {
    buf_free(&((ssh_key *)key)->lines);
    secret_free(&((ssh_key *)key)->signing_file);
}

static const key_backend ssh_backend = {ssh_sign, ssh_verify, ssh_release};

static mlss_status fill_public_key(ssh_key *key, span signing_file) {
    buf_span(&key->signing_file, signing_file);
    TRY(buf_status(&key->signing_file));
    TRY(ssh_public_parse(buf_view(&key->base.public_key), &key->public_key));
    TRY(ssh_public_identify(&key->public_key, &key->base.identity));
    key_fingerprint_text(&key->base.identity.fingerprint, key->base.fingerprint);
    key->base.can_sign = signing_file.size > 0;
    /* A signature holds the key, 40 bytes of framing, and a value at most 32 longer than a key. */
    key->base.signature_limit = 2 * key->base.public_key.size + 72;
    key->base.signature_limit += ssh_is_known_type(key->public_key.type) ? 0 : NEW_TYPE_VALUE_MAX;
    return MLSS_OK;
}

static mlss_status make(span content, const span *signing_file, mlss_key **key) {
    ssh_key *made = key_new(&ssh_backend, sizeof *made);
    if (made == NULL) {
        return fail_memory();
    }
    buf *kept = signing_file != NULL ? &made->base.public_key : &made->lines;
    buf_span(kept, content);
    mlss_status status = buf_status(kept);
    if (status == MLSS_OK && signing_file != NULL) {
        status = fill_public_key(made, *signing_file);
    }
    if (status != MLSS_OK) {
        mlss_key_free(&made->base);
        return status;
    }
    *key = &made->base;
    return MLSS_OK;
}

mlss_status ssh_key_new(const ssh_public *public_key, span signing_file, mlss_key **key) {
    return make(public_key->blob, &signing_file, key);
}

mlss_status ssh_signers_new(span lines, mlss_key **key) {
    return make(lines, NULL, key);
}
