# bash completion for mlss. It needs nothing from the bash-completion package.

_mlss_flags() {
    local flags=
    case $1 in
    keygen)
        flags='-o --output --type --passphrase --passphrase-file -q --quiet'
        ;;
    sign)
        flags='-k --key -o --output --changes -d --max-size --split --exclude --editable --redactable
            --comment --armor --passphrase-file --digests --hash --cff --no-align --whole-digest
            --unordered --follow-links --recovery --recovery-file --growing --update --threads
            -q --quiet'
        ;;
    verify)
        flags='-p --public-key --allowed-signers -s --signature --accept --json --report --salvage
            --revoked --decompress --no-locate --digests --threads -q --quiet'
        ;;
    repair)
        flags='-p --public-key --allowed-signers --revoked -o --output -s --signature --from
            --recovery --partial --json --threads -q --quiet'
        ;;
    inspect)
        flags='--json'
        ;;
    plan)
        flags='-n --changes -d --max-size --cff --json --matrix'
        ;;
    redact)
        flags='--blocks --select -o --output -s --signature --threads -q --quiet'
        ;;
    digest)
        flags='--shard -o --output --split --hash --exclude --follow-links --threads -q --quiet'
        ;;
    esac
    echo "$flags -h --help"
}

# Fails for an option that takes a file or no value.
_mlss_values() {
    case $1 in
    --type) echo ed25519 ed448 rsa ecdsa sm2 ml-dsa-44 ml-dsa-65 ml-dsa-87 ;;
    --split) echo auto bytes chunks delimiter offsets lines sections csv cells json xml sqlite \
        tiles pdf office archive tree ;;
    --hash) echo sha256 sha512-256 sha3-256 blake2s-256 ;;
    --cff) echo best paper identity sperner pps pr rs steiner rs-extra rs-nested ;;
    --whole-digest) echo pieces plain ;;
    --accept) echo appended reformatted filled redacted added-files modes modified intact ;;
    -d) echo all ;;
    --changes) echo max ;;
    -n | --max-size | --threads | --shard | --blocks | --comment | --editable | --select) ;;
    *) return 1 ;;
    esac
}

_mlss() {
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} choices start=
    local commands='keygen sign verify repair inspect plan redact digest'
    # bash splits --split=csv into three words.
    if [[ $word == = ]]; then
        word=
    elif [[ $before == = ]]; then
        before=${COMP_WORDS[COMP_CWORD - 2]}
    fi
    if [[ $before == --accept && $word == *,* ]]; then
        start=${word%,*},
        word=${word##*,}
    fi

    COMPREPLY=()
    if ((COMP_CWORD == 1)); then
        choices="$commands help --help --version"
    elif [[ ${COMP_WORDS[1]} == help ]]; then
        choices=$commands
    elif choices=$(_mlss_values "$before"); then
        :
    elif [[ $word == -* ]]; then
        choices=$(_mlss_flags "${COMP_WORDS[1]}")
    else
        compopt -o default 2>/dev/null
        return 0
    fi
    mapfile -t COMPREPLY < <(compgen -P "$start" -W "$choices" -- "$word")
}

complete -F _mlss mlss
