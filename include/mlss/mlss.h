/* mlss: signatures that say where data changed, and prove the rest authentic.
 *
 * Rules for the whole API:
 *
 *  - Inputs come first and results last. No pointer may be NULL unless its comment allows it.
 *    An options pointer may always be NULL, and so may the argument of any *_free function.
 *  - A function that can fail returns an mlss_status. Unless that is MLSS_OK, mlss_last_error()
 *    has the cause, and a result handle is set to NULL (mlss_verify states its exception).
 *  - A handle is released with its *_free function. Strings and structs that a handle returns
 *    belong to it and last as long as it does. Such structs may gain fields at their end.
 *  - An options struct starts with its own size. Zero it, set `size`, then set what you need:
 *    zero always means the default. Options that this library does not know are refused.
 *  - Keys, signatures, reports and matrices do not change once made, and threads may share them.
 *    An input serves one call at a time.
 *  - Blocks are numbered from 1. Byte offsets start at 0.
 *  - Labels, comments and messages hold the user's own bytes. Escape them before display.
 *  - The library never prints and never exits. It writes a file under a temporary name and
 *    renames it when it is whole.
 *  - Reading a file never drops the process's POSIX locks on it, so a program may sign or verify
 *    a SQLite database that it has open. That needs close_range (Linux 5.9) and a thread or more,
 *    beside those that the options ask for. Without them, a descriptor of a locked file is kept
 *    until the lock is gone, and a lock that another thread takes at the very close may be lost.
 */
#ifndef MLSS_MLSS_H
#define MLSS_MLSS_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MLSS_VERSION "1.0.0"

#if defined(__GNUC__)
#define MLSS_API __attribute__((visibility("default")))
#define MLSS_CHECK __attribute__((warn_unused_result))
#else
#define MLSS_API
#define MLSS_CHECK
#endif

/* Every hash that mlss offers has digests of this many bytes. */
#define MLSS_DIGEST_SIZE 32

typedef enum mlss_status {
    MLSS_OK = 0,            /* done; from mlss_verify, the data is intact */
    MLSS_CHANGED = 1,       /* the signature is authentic and the data differs */
    MLSS_E_USAGE = 2,       /* an argument or option makes no sense */
    MLSS_UNAUTHENTIC = 3,   /* the signature is forged, damaged, or another key's */
    MLSS_E_IO = 4,          /* a read or write failed, or the input changed meanwhile */
    MLSS_E_MEMORY = 5,      /* out of memory */
    MLSS_E_KEY = 6,         /* a key could not be read or used */
    MLSS_E_FORMAT = 7,      /* an input, shard or authentic signature is malformed */
    MLSS_E_LIMIT = 8,       /* past a documented limit */
    MLSS_E_UNSUPPORTED = 9, /* needs a newer or fuller build of the library */
    MLSS_E_CANCELLED = 10   /* the progress callback asked to stop */
} mlss_status;

/* The version of the library that is running, which may be newer than MLSS_VERSION. */
MLSS_API const char *mlss_version(void);

/* The cause of this thread's last failure. The next call into the library may replace it. */
MLSS_API const char *mlss_last_error(void);

/* Reports how far one pass over the data has come, in bytes. `total` is 0 when it is unknown,
 * and `done` starts again with each pass. Return nonzero to cancel. It is called only on the
 * thread that called the library. */
typedef int (*mlss_progress_fn)(void *arg, uint64_t done, uint64_t total);

/* ---- Keys: the underlying signature scheme ---------------------------------------------- */

typedef struct mlss_key mlss_key;

/* Stores a passphrase of at most `capacity` bytes and returns its length, or -1 to give up. */
typedef int (*mlss_passphrase_fn)(void *arg, char *passphrase, size_t capacity);

/* MLSS-Gen. `type` is "ed25519" (or NULL), "ed448", "rsa", "rsa:BITS", "ecdsa", "ecdsa:CURVE" or
 * "sm2", or with OpenSSL 3.5 a set of parameters such as "ml-dsa-65" or "slh-dsa-sha2-128s". */
MLSS_API MLSS_CHECK mlss_status mlss_key_generate(const char *type, mlss_key **key);

/* Writes a generated key as two PEM files, the private one with mode 0600. It replaces no file.
 * `passphrase` may be NULL. */
MLSS_API MLSS_CHECK mlss_status mlss_key_save(const mlss_key *key, const char *private_path,
                                              const char *public_path, const char *passphrase);

/* Loads a key to sign with: PEM, DER or OpenSSH, or the file or URI of an OpenSSL provider's key.
 * `ask` may be NULL, and is called only for a key that needs a passphrase or a PIN. */
MLSS_API MLSS_CHECK mlss_status mlss_key_load_private(const char *path, mlss_passphrase_fn ask,
                                                      void *arg, mlss_key **key);

/* Loads a key to verify with: any of those, or an X.509 certificate, which is not checked. */
MLSS_API MLSS_CHECK mlss_status mlss_key_load_public(const char *path, mlss_key **key);

/* Makes one verifying key of all the signers in an OpenSSH allowed-signers file. The key on a
 * line that starts with "@revoked" is refused, as by mlss_key_load_revoked. */
MLSS_API MLSS_CHECK mlss_status mlss_key_load_signers(const char *path, mlss_key **key);

/* Makes one key of a list of revoked public keys: OpenSSH lines and PEM blocks, or an OpenSSH KRL.
 * It admits nothing. Anywhere among the keys of mlss_verify, it makes MLSS_UNAUTHENTIC of a
 * signature by a listed key, or by a key that a listed one certified. */
MLSS_API MLSS_CHECK mlss_status mlss_key_load_revoked(const char *path, mlss_key **key);

/* Any other signature scheme. Both callbacks return 1 for success and anything else for failure.
 * One of them may be NULL. */
typedef struct mlss_scheme {
    size_t size;
    const char *algorithm;  /* a name of at most 64 bytes, which gets signed */
    const void *public_key; /* any bytes that identify the key; their hash is its fingerprint */
    size_t public_key_size;
    size_t max_signature_size;
    /* `*signature_size` is max_signature_size on entry. */
    int (*sign)(void *arg, const uint8_t *message, size_t message_size, uint8_t *signature,
                size_t *signature_size);
    int (*verify)(void *arg, const uint8_t *message, size_t message_size, const uint8_t *signature,
                  size_t signature_size);
    void *arg;
} mlss_scheme;

MLSS_API MLSS_CHECK mlss_status mlss_key_from_scheme(const mlss_scheme *scheme, mlss_key **key);

/* "SHA256:" and base64. Empty for a list of signers or of revoked keys. */
MLSS_API const char *mlss_key_fingerprint(const mlss_key *key);

MLSS_API void mlss_key_free(mlss_key *key);

/* ---- Inputs ----------------------------------------------------------------------------- */

/* Memory that an input points at is not copied, and must outlast it. */
typedef struct mlss_input mlss_input;

typedef struct mlss_block {
    const void *data;
    size_t size;
} mlss_block;

/* Stores at most `capacity` bytes and returns how many: 0 at the end, -1 on failure. Calls may
 * come from any thread, and never overlap. */
typedef ptrdiff_t (*mlss_read_fn)(void *arg, void *buffer, size_t capacity);

/* A file, directory, block device or named pipe. */
MLSS_API MLSS_CHECK mlss_status mlss_input_path(const char *path, mlss_input **input);

/* An open descriptor, from its present position. It is left open. */
MLSS_API MLSS_CHECK mlss_status mlss_input_fd(int fd, mlss_input **input);

MLSS_API MLSS_CHECK mlss_status mlss_input_stream(mlss_read_fn read, void *arg, mlss_input **input);

MLSS_API MLSS_CHECK mlss_status mlss_input_buffer(const void *data, size_t size,
                                                  mlss_input **input);

/* The caller's own blocks, or their digests end to end. A signature of one verifies the other. */
MLSS_API MLSS_CHECK mlss_status mlss_input_blocks(const mlss_block *blocks, size_t count,
                                                  mlss_input **input);
MLSS_API MLSS_CHECK mlss_status mlss_input_digests(const uint8_t *digests, size_t count,
                                                   mlss_input **input);

/* The shards that mlss_digest wrote, in any order, or one text file of hex block digests. */
MLSS_API MLSS_CHECK mlss_status mlss_input_shards(const char *const *paths, size_t count,
                                                  mlss_input **input);

MLSS_API void mlss_input_free(mlss_input *input);

/* ---- Signatures ------------------------------------------------------------------------- */

typedef struct mlss_signature mlss_signature;

/* What a signature says of itself. */
typedef struct mlss_info {
    uint32_t format; /* version of the file format */
    uint32_t flags;  /* MLSS_SIGN_* */
    uint64_t n, d, t, w;
    const char *construction;
    const char *hash;
    const char *split;                      /* the splitter, with its size or delimiter */
    const char *unit;                       /* what one block is: "line", "row", "file" */
    const char *algorithm;                  /* of the key */
    const char *fingerprint;                /* of the key */
    const char *comment;                    /* or NULL */
    int64_t time;                           /* seconds since 1970 */
    int64_t length;                         /* bytes signed, or -1 where that is not recorded */
    uint64_t size;                          /* of the signature itself, without armor */
    uint64_t editable;                      /* blocks declared editable */
    uint64_t redacted;                      /* blocks hidden in this copy */
    uint8_t whole_digest[MLSS_DIGEST_SIZE]; /* h* */
    uint64_t changes;            /* that parity names; 0 without it; at least n for any number */
    uint64_t files;              /* signed in a folder or an archive, without folders; else 0 */
    const char *const *excludes; /* a folder's patterns, ending with NULL; or NULL */
} mlss_info;

/* Both take the binary or the armored form, and check nothing: mlss_verify does that. */
MLSS_API MLSS_CHECK mlss_status mlss_signature_load(const char *path, mlss_signature **signature);
MLSS_API MLSS_CHECK mlss_status mlss_signature_from_bytes(const void *data, size_t size,
                                                          mlss_signature **signature);

/* The signature as mlss_signature_save writes it. */
MLSS_API const uint8_t *mlss_signature_bytes(const mlss_signature *signature, size_t *size);

/* Replaces an older signature at `path`, and no other kind of file. */
MLSS_API MLSS_CHECK mlss_status mlss_signature_save(const mlss_signature *signature,
                                                    const char *path);

/* For a signature fresh from mlss_sign: what the signer should know, or NULL. It starts with
 * "warning: " if no file was signed. */
MLSS_API const char *mlss_signature_notice(const mlss_signature *signature);

MLSS_API void mlss_signature_free(mlss_signature *signature);

/* Reads a signature with no key, so nothing in `info` is authenticated. */
MLSS_API MLSS_CHECK mlss_status mlss_inspect(const mlss_signature *signature, mlss_info **info);
MLSS_API void mlss_info_free(mlss_info *info);

/* ---- Signing ---------------------------------------------------------------------------- */

#define MLSS_D_ALL UINT64_MAX       /* locate any number of changes: one test for each block */
#define MLSS_CHANGES_MAX UINT64_MAX /* as many as fit in max_size */

#define MLSS_SIGN_NO_ALIGN 0x1u      /* no hints: blocks are sought only where they stood */
#define MLSS_SIGN_PLAIN_DIGEST 0x2u  /* h* is the hash of the whole input, as in the paper */
#define MLSS_SIGN_REDACTABLE 0x4u    /* salt every block, so that mlss_redact can hide it */
#define MLSS_SIGN_ARMOR 0x8u         /* write the signature as text */
#define MLSS_SIGN_FOLLOW_LINKS 0x10u /* in a directory, sign what symbolic links lead to */
#define MLSS_SIGN_UNORDERED 0x20u    /* the order of a table's rows does not count */
#define MLSS_SIGN_GROWING 0x40u      /* take a file as it is at the start, to its last whole line */

typedef struct mlss_sign_options {
    size_t size;
    uint32_t flags;
    uint32_t threads; /* default: every CPU that the process may use */
    mlss_progress_fn progress;
    void *progress_arg;
    uint64_t d;        /* changes that the matrix locates, whoever chose them; default 8 */
    uint64_t max_size; /* in place of d: the largest d whose signature fits this many bytes */
    int64_t time;      /* default: SOURCE_DATE_EPOCH, or else the present */
    const char *split; /* such as "lines" or "bytes:8K"; default "auto" */
    const char *cff;   /* a construction of <mlss/cff.h>; default "best" */
    const char *hash;  /* "sha256" (default), "sha512-256", "sha3-256" or "blake2s-256" */
    const char *comment;
    const char *const *editable; /* patterns of the fields of a form, ending with NULL */
    const char *const *exclude;  /* patterns to leave out of a tree, ending with NULL */
    /* Changed blocks that parity names. If d, max_size and cff are not set either, it is n / 32,
     * from 64 to 1,000. If only those are, there is no parity. */
    uint64_t changes;
    /* Is told, before the work, of a choice that costs far more than it need. It gets progress_arg.
     */
    void (*warn)(void *arg, const char *warning);
    /* Also write recovery data for mlss_repair to this file, which replaces only older recovery
     * data. It is as secret as the input. Give one of the two sizes with it. */
    const char *recovery_path;
    uint64_t recovery_size;  /* of that file, in bytes */
    uint64_t recovery_share; /* or in millionths of the input's size: 20,000 for 2% */
    /* The signature that this one replaces. The result is MLSS_UNAUTHENTIC unless the key made it,
     * and MLSS_CHANGED unless the very bytes that are signed are intact or appended under it. Its
     * settings hold for the options that are left out. */
    const mlss_signature *previous;
} mlss_sign_options;

/* MLSS-Sign. */
MLSS_API MLSS_CHECK mlss_status mlss_sign(const mlss_key *key, mlss_input *input,
                                          const mlss_sign_options *options,
                                          mlss_signature **signature);

/* The bytes in an Ed25519 signature of n lines, or with MLSS_SIGN_NO_ALIGN in `flags`, of n
 * fixed-size blocks. `cff` may be NULL. */
MLSS_API MLSS_CHECK mlss_status mlss_signature_size(uint64_t n, uint64_t d, const char *cff,
                                                    uint32_t flags, uint64_t *size);

/* Writes to `path` the block digests of shard `index` (from 1) of `count`, of a file split by
 * bytes or of a directory. Of the options it reads split, hash, exclude, threads, progress, and the
 * flag for links. */
MLSS_API MLSS_CHECK mlss_status mlss_digest(mlss_input *input, uint32_t index, uint32_t count,
                                            const mlss_sign_options *options, const char *path);

/* ---- Verifying -------------------------------------------------------------------------- */

typedef enum mlss_verdict {
    MLSS_VERDICT_UNAUTHENTIC = 0,
    MLSS_VERDICT_INTACT = 1,
    MLSS_VERDICT_MODIFIED = 2,
    MLSS_VERDICT_APPENDED = 3,    /* the signed bytes are a prefix of the input */
    MLSS_VERDICT_REFORMATTED = 4, /* the same content in other bytes */
    MLSS_VERDICT_FILLED = 5,      /* only editable fields changed */
    MLSS_VERDICT_REDACTED = 6     /* only redacted blocks are missing */
} mlss_verdict;

typedef enum mlss_located {
    MLSS_LOCATED_NONE = 0, /* not asked for, or not needed */
    MLSS_LOCATED_EXACT = 1,
    MLSS_LOCATED_PARTIAL = 2 /* some blocks are unproven */
} mlss_located;

typedef enum mlss_kind {
    MLSS_KIND_MODIFIED = 0,
    MLSS_KIND_INSERTED = 1,
    MLSS_KIND_DELETED = 2,
    MLSS_KIND_MOVED = 3,
    MLSS_KIND_UNPROVEN = 4,
    MLSS_KIND_FILLED = 5,
    MLSS_KIND_REDACTED = 6
} mlss_kind;

typedef enum mlss_scope {
    MLSS_SCOPE_BLOCKS = 0, /* the kind is true of each of the blocks */
    MLSS_SCOPE_GROUP =
        1, /* the current blocks stand where the signed ones were; no more is known */
    MLSS_SCOPE_COLUMN = 2 /* the kind is true of one column, and the blocks are its table's */
} mlss_scope;

typedef struct mlss_change {
    mlss_kind kind;
    uint64_t signed_first, signed_last;   /* both 0 where this side has no blocks */
    uint64_t current_first, current_last; /* likewise */
    int64_t offset, length;               /* bytes of the current input, or both -1 */
    const char *label; /* the place in the user's terms; ends with a NUL, and may hold more */
    size_t label_size;
    const char *text; /* how the first current block now begins, for display; or NULL */
    size_t text_size;
    const char *value; /* what was filled in, a line for each of a run of lines; else NULL */
    size_t value_size;
    mlss_scope scope;
    const char *note; /* more on what happened, in words; or NULL */
    /* Of modified rows: columns in which they are known to differ, each ending with a NUL. */
    const char *columns;
    size_t columns_size;
    const char *signed_label; /* the name that a moved file or folder had; else NULL */
} mlss_change;

/* The ways in which a folder or an archive differs. */
#define MLSS_FILES_ADDED 0x1u /* it has new entries */
#define MLSS_FILES_MODES 0x2u /* entries have other permissions */
#define MLSS_FILES_OTHER 0x4u /* anything else, or anything unproven */

/* For a folder or an archive: its entries but folders, where mlss_report counts their blocks. */
typedef struct mlss_files {
    uint32_t differences; /* MLSS_FILES_* */
    uint64_t signed_count, current, proven, moved, unproven;
} mlss_files;

typedef struct mlss_report {
    mlss_verdict verdict;
    mlss_located located;
    const mlss_info *info;   /* authenticated; NULL when the signature is not authentic */
    const char *signer;      /* the name from an allowed-signers file, or NULL */
    const char *detail;      /* the cause or the difference in words, or NULL */
    const char *advice;      /* how to sign so as to learn more next time, or NULL */
    uint64_t proven;         /* signed blocks that are unchanged and in signed order */
    uint64_t current_blocks; /* blocks in the input now; 0 if it was not split */
    int64_t current_length;  /* its bytes, or -1 */
    int threshold_passed;    /* more than d signed blocks are changed or unproven */
    size_t change_count;
    uint64_t moved;          /* signed blocks that are unchanged, and out of their order */
    uint64_t unproven;       /* signed blocks of which it is not known whether they changed */
    uint64_t proven_columns; /* of tables that changed: those that are as signed in every row */
    const mlss_files *files; /* NULL unless the signature is of a folder or an archive */
} mlss_report;

#define MLSS_VERIFY_NO_LOCATE 0x1u  /* the paper's lc = false: say whether, and not where */
#define MLSS_VERIFY_DECOMPRESS 0x2u /* check what a gzip, xz, bzip2 or zstd file holds */

typedef struct mlss_verify_options {
    size_t size;
    uint32_t flags;
    uint32_t threads;
    mlss_progress_fn progress;
    void *progress_arg;
    const char *html_path;    /* write the report here as one web page */
    const char *salvage_path; /* write the proven blocks here; the file must be new */
} mlss_verify_options;

/* MLSS-Verify, under any of `key_count` keys. It returns MLSS_OK only for intact data. With
 * MLSS_OK, MLSS_CHANGED and MLSS_UNAUTHENTIC comes a report. `report` may be NULL. */
MLSS_API MLSS_CHECK mlss_status mlss_verify(const mlss_key *const *keys, size_t key_count,
                                            const mlss_signature *signature, mlss_input *input,
                                            const mlss_verify_options *options,
                                            mlss_report **report);

/* The change at `index` (from 0) in the order of the input, or NULL past the last. */
MLSS_API const mlss_change *mlss_report_change(const mlss_report *report, size_t index);

MLSS_API void mlss_report_free(mlss_report *report);

/* The words of the command's JSON, or NULL for an unknown value. */
MLSS_API const char *mlss_verdict_name(mlss_verdict verdict);
MLSS_API const char *mlss_kind_name(mlss_kind kind);

/* ---- Repairing -------------------------------------------------------------------------- */

#define MLSS_REPAIR_PARTIAL 0x1u /* write the output even if some of it is missing */

typedef struct mlss_repair_options {
    size_t size;
    uint32_t flags;
    uint32_t threads;
    mlss_progress_fn progress;
    void *progress_arg;        /* all three callbacks get it */
    const char *recovery_path; /* the recovery data that mlss_sign wrote */
    /* Is told of recovery data that is damaged, or of no use. */
    void (*warn)(void *arg, const char *warning);
    /* Is told of each range that is missing, in order. `path` is NULL, or names a file in a folder.
     * `unit` is "byte", or else as in mlss_info, and the numbers are then those of blocks. */
    void (*missing)(void *arg, const char *path, const char *unit, uint64_t first, uint64_t last);
} mlss_repair_options;

/* The caller sets `size`. The rest is 0 unless mlss_repair returns MLSS_CHANGED. */
typedef struct mlss_repair_result {
    size_t size;
    const char *unit;        /* of the next two: as for the callback, and valid for good */
    uint64_t missing, total; /* `total` is 0 if the signature does not tell */
    uint64_t recovery_short; /* about how many more bytes of recovery data it would take; or 0 */
    int written;             /* there is a partial output */
    int proven;              /* signed digests prove the content of all that is not missing */
} mlss_repair_result;

/* Rebuilds the signed file or folder at `output_path`, which must be new. The `sources` are any
 * number of copies or versions of it. They need no trust, and are only read. MLSS_OK means that the
 * output is intact, and MLSS_CHANGED that something is still missing. `result` may be NULL. */
MLSS_API MLSS_CHECK mlss_status mlss_repair(const mlss_key *const *keys, size_t key_count,
                                            const mlss_signature *signature,
                                            mlss_input *const *sources, size_t source_count,
                                            const mlss_repair_options *options,
                                            const char *output_path, mlss_repair_result *result);

/* ---- Redacting -------------------------------------------------------------------------- */

typedef struct mlss_redact_options {
    size_t size;
    uint32_t flags; /* none yet */
    uint32_t threads;
    mlss_progress_fn progress;
    void *progress_arg;
    const char *blocks;        /* block numbers, such as "3,7-9" */
    const char *const *select; /* patterns for labels, ending with NULL */
} mlss_redact_options;

/* Blanks the chosen blocks of a document with a redactable signature. It needs no key. It writes
 * the blanked document and its signature to two new files. `hidden` may be NULL, and gets the
 * number of blocks that the new copy hides. */
MLSS_API MLSS_CHECK mlss_status mlss_redact(const mlss_signature *signature, mlss_input *input,
                                            const mlss_redact_options *options,
                                            const char *document_path, const char *signature_path,
                                            uint64_t *hidden);

#ifdef __cplusplus
}
#endif

#endif
