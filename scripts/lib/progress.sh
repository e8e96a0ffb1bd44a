# shellcheck shell=bash

# Turns lines of the form "progress PERCENT WHAT" into a meter, and passes other lines on. On a terminal the meter is
# one line that changes; elsewhere it is a line for each tenth.
show_progress() {
    local line what shown="" step wipe=""
    [[ ! -t 1 ]] || wipe=$'\r\e[K'
    while IFS= read -r line; do
        if [[ ! $line =~ ^progress\ +([0-9]+)[^\ ]*\ ([A-Za-z]+) ]]; then
            printf '%s%s\n' "$wipe" "$line"
            continue
        fi
        what=${BASH_REMATCH[2]}
        step=$what$((BASH_REMATCH[1] / 10))
        if [[ $wipe || $step != "$shown" ]]; then
            printf '%s  %-11s %3d%%  (%d:%02d)' "$wipe" "$what" "${BASH_REMATCH[1]}" $((SECONDS / 60)) $((SECONDS % 60))
            [[ $wipe ]] || echo
        fi
        shown=$step
    done
    [[ ! $wipe || ! $shown ]] || echo
}
