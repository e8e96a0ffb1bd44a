# shellcheck shell=bash
# Completes commands and options from the program's own --help, so the two cannot drift apart.

_dka_complete() {
    local current=$2 word help commands=()
    help=$("$1" --help 2>/dev/null)
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ $word =~ ^[a-z][a-z-]*$ && $help == *$'\n  '"$word "* ]]; then
            commands+=("$word")
            help=$("$1" "${commands[@]}" --help 2>/dev/null)
        fi
    done
    local choices
    if [[ $current == -* ]]; then
        choices=$(grep -oE -- '^  (-.,)?--[a-z-]+' <<<"$help" | sed 's/.*--/--/')
    else
        choices=$(sed -n '/^Subcommands:/,$s/^  \([a-z][a-z-]*\) .*/\1/p' <<<"$help")
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
}

complete -o default -F _dka_complete dkad dka
