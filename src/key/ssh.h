/* OpenSSH keys. ssh-keygen does their cryptography wherever it can run. */
#ifndef MLSS_KEY_SSH_H
#define MLSS_KEY_SSH_H

#include "key/backend.h"
#include "key/ssh_wire.h"

/* For a type that is new to us, asks whether the ssh-keygen at hand knows it. */
mlss_status ssh_check_type(const ssh_public *key);

/* `signing_file` is what ssh-keygen signs with: a private key that is not encrypted, or the public
 * key of one in the agent. It is empty for a key that only verifies. Both are copied. */
mlss_status ssh_key_new(const ssh_public *public_key, span signing_file, mlss_key **key);

/* `lines` are those of an allowed-signers file that allow a key. */
mlss_status ssh_signers_new(span lines, mlss_key **key);

/* Without ssh-keygen, under the key that the signature names: no certificate's, and no token's. */
bool ssh_can_verify_directly(const ssh_signature *s);
mlss_status ssh_verify_directly(const ssh_signature *s, span message);

/* Leaves `*key` NULL, and succeeds, if the file holds no OpenSSH key. */
mlss_status ssh_load(const key_file *file, mlss_key **key);

/* Loads a PEM private key as an OpenSSH key if `public_text`, the clean text of the .pub file
 * beside it, is one. Otherwise it leaves `*key` NULL, and succeeds. */
mlss_status ssh_load_pem(const key_file *file, span public_text, mlss_key **key);

mlss_status ssh_load_signers(const key_file *file, mlss_key **key);

#endif
