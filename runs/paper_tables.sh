#!/usr/bin/env bash
# Regenerate Tables I to IV and Figures 3 and 4 of hep-lat/0402033.
#
#     runs/paper_tables.sh [FOLDER]
#
# writes table1 … table4 and interpolation as .txt and .tex, and figure3 and figure4 as .pdf and
# .png, in FOLDER (by default results/paper). If it is stopped, run it again to go on.
# TADCLI names the program, as in TADCLI="mpiexec -n 8 tadcli".
set -euo pipefail

cards=$(dirname "$0")
out=${1:-results/paper}
read -ra tadcli <<<"${TADCLI:-tadcli}"
# The tables are told apart by blank lines, so none may be split to fit a terminal.
export COLUMNS=200

# tables STAGE NAME...: the stage's first table goes to the first name, and so on, for both actions.
tables() {
    local stage=$1 ending action printed index name
    shift
    for ending in txt tex; do
        printed=()
        for action in wilson symanzik; do
            local command=("${tadcli[@]}" "$stage" "$cards/tables_$action.toml" --out "$out/$action")
            if [ $ending = tex ]; then command+=(--latex --quiet); fi
            printed+=("$("${command[@]}")")
        done
        index=0
        for name in "$@"; do
            index=$((index + 1))
            for action in 0 1; do
                # A table that is too wide for the page has a continuation.
                awk -v RS= -v ORS='\n\n' "!/[(]continued[)]/ { n++ } n == $index" <<<"${printed[action]}"
            done >"$out/$name.$ending"
        done
    done
}

tables oneloop table1
tables twoloop table2 table3
tables fit table4 interpolation
for ending in pdf png; do
    cp "$out/wilson/anisotropy.$ending" "$out/figure3.$ending"
    cp "$out/symanzik/anisotropy.$ending" "$out/figure4.$ending"
done
cat "$out"/table[1-4].txt
