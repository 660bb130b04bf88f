#compdef mlss

local -a commands specs
local hashes='(sha256 sha512-256 sha3-256 blake2s-256)'
local constructions='(best paper identity sperner pps pr rs steiner rs-extra rs-nested)'
local splitters='(auto bytes chunks delimiter offsets lines sections csv cells json xml sqlite tiles
    pdf office archive tree)'
local verdicts='appended reformatted filled redacted added-files modes modified intact'

commands=(
    'keygen:make a key pair'
    'sign:sign files or folders'
    'verify:check data against its signature, and say where it changed'
    'repair:bring the signed data back'
    'inspect:show what a signature says of itself'
    'plan:show what a signature of n blocks costs'
    'redact:hide parts of a signed document'
    'digest:hash one shard of a large input'
)

if (( CURRENT == 2 )) && [[ $PREFIX == -* ]]; then
    _arguments {-h,--help}'[show help]' '--version[show the version]'
    return
elif (( CURRENT == 2 )) || [[ $words[2] == help ]]; then
    _describe command commands
    return
fi

shift words
(( CURRENT-- ))
case $words[1] in
    keygen)
        specs=(
            {-o+,--output=}'[write NAME.key and NAME.pub]:name:_files'
            '--type=[the kind of key]:type:(ed25519 ed448 rsa ecdsa sm2 ml-dsa-44 ml-dsa-65 ml-dsa-87)'
            '--passphrase[ask for a passphrase to encrypt the key]'
            '--passphrase-file=[read the passphrase from a file]:file:_files'
            {-q,--quiet}'[print nothing but errors]'
        )
        ;;
    sign)
        specs=(
            {-k+,--key=}'[the private key]:key:_files'
            {-o+,--output=}'[where to write the signature]:signature:_files'
            '--changes=[how many changed blocks parity names]:number or max:(max)'
            '-d+[how many changed blocks to locate]:number or all:(all)'
            '--max-size=[take the largest d that fits]:size: '
            "--split=[what one block is]:splitter:$splitters"
            '*--exclude=[leave files out of a folder]:pattern: '
            '--follow-links[take what the links in a folder lead to]'
            '*--editable=[let others fill in these fields]:pattern: '
            '--redactable[let a holder hide blocks]'
            '--recovery=[also write this much recovery data]:share or size: '
            '--recovery-file=[where to write it]:file:_files'
            '--comment=[sign a comment too]:text: '
            '--armor[write the signature as text]'
            '--passphrase-file=[read the passphrase from a file]:file:_files'
            '--digests[the inputs are shards, or a list of digests]'
            "--hash=[the hash function]:hash:$hashes"
            "--cff=[the construction of the matrix]:construction:$constructions"
            '--unordered[the order of rows does not count]'
            '--growing[sign a log that is being written]'
            '--update[sign again only if intact or appended]'
            '--no-align[omit the hints that find shifted blocks]'
            '--whole-digest=[how to hash the whole input]:kind:(pieces plain)'
            '--threads=[how many threads hash]:number: '
            {-q,--quiet}'[print nothing but errors]'
            '*:input:_files'
        )
        ;;
    verify)
        specs=(
            \*{-p+,--public-key=}'[a public key or certificate]:key:_files'
            '*--allowed-signers=[an OpenSSH allowed-signers file]:file:_files'
            '*--revoked=[keys that are no longer trusted]:file:_files'
            {-s+,--signature=}'[the signature]:signature:_files'
            "*--accept=[exit 0 on these verdicts too]:verdicts:_values -s , verdict $verdicts"
            '--json[print one JSON object a line]'
            '--report=[write the findings as a web page]:file:_files'
            '--salvage=[write only the proven blocks]:file:_files'
            '--decompress[check what a compressed file holds]'
            '--no-locate[say whether the data changed, and not where]'
            '--digests[the inputs are shards, or a list of digests]'
            '--threads=[how many threads hash]:number: '
            {-q,--quiet}'[print nothing but errors]'
            '*:input:_files'
        )
        ;;
    repair)
        specs=(
            \*{-p+,--public-key=}'[a public key or certificate]:key:_files'
            '*--allowed-signers=[an OpenSSH allowed-signers file]:file:_files'
            '*--revoked=[keys that are no longer trusted]:file:_files'
            {-o+,--output=}'[the new file or folder]:output:_files'
            {-s+,--signature=}'[the signature]:signature:_files'
            '*--from=[another copy or version]:copy:_files'
            '--recovery=[the recovery data]:file:_files'
            '--partial[write the output even if some of it is missing]'
            '--json[print one JSON object]'
            '--threads=[how many threads hash]:number: '
            {-q,--quiet}'[print nothing but errors]'
            ':input:_files'
        )
        ;;
    inspect)
        specs=(
            '--json[print one JSON object]'
            ':signature:_files'
        )
        ;;
    plan)
        specs=(
            '-n+[the number of blocks]:number: '
            '--changes=[how many changed blocks parity names]:number or max:(max)'
            '-d+[how many changed blocks to locate]:number or all:(all)'
            '--max-size=[the size to fill]:size: '
            "--cff=[the construction of the matrix]:construction:$constructions"
            '--json[print one JSON object]'
            '--matrix[print the matrix]'
        )
        ;;
    redact)
        specs=(
            '--blocks=[hide these blocks]:numbers: '
            '*--select=[hide blocks whose label matches]:pattern: '
            {-o+,--output=}'[write OUTPUT and OUTPUT.mlss]:output:_files'
            {-s+,--signature=}'[the signature]:signature:_files'
            '--threads=[how many threads hash]:number: '
            {-q,--quiet}'[print nothing but errors]'
            ':input:_files'
        )
        ;;
    digest)
        specs=(
            '--shard=[hash shard I of N]:I/N: '
            {-o+,--output=}'[where to write the digests]:shard:_files'
            '--split=[what one block is]:splitter:(bytes tree)'
            "--hash=[the hash function]:hash:$hashes"
            '*--exclude=[leave files out of a folder]:pattern: '
            '--follow-links[take what the links in a folder lead to]'
            '--threads=[how many threads hash]:number: '
            {-q,--quiet}'[print nothing but errors]'
            ':input:_files'
        )
        ;;
esac
_arguments -s -S {-h,--help}'[show help]' $specs
