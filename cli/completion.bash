# shellcheck shell=bash
# Completion for eplogctl. Commands, options and the order of arguments come from its help, so they
# cannot fall behind.

# Sets `wanted` to the help's name for the argument at the cursor, and `config` to the CONFIG before.
_eplogctl_locate() {
  local help=$1 index position=0 names
  read -ra names < <(sed -n '/^Usage:/{s/.*\[OPTIONS\]//; s/[][]//g; p}' <<<"$help")
  for ((index = 2; index < COMP_CWORD; index++)); do
    if [[ ${COMP_WORDS[index]} != -* ]]; then
      [[ ${names[position]} != CONFIG ]] || config=${COMP_WORDS[index]/#\~/$HOME}
      [[ ${names[position]} == *... ]] || position=$((position + 1))
    elif [[ $help == *"${COMP_WORDS[index]} TEXT"* || $help == *" ${COMP_WORDS[index]},--output"* ]]; then
      ((++index < COMP_CWORD)) || return 0
    fi
  done
  wanted=${names[position]%...}
}

_eplogctl_words() {
  local program=$1 word=$2 command=${COMP_WORDS[1]} help wanted=COMMAND config=''
  if ((COMP_CWORD == 1)); then
    [[ $word != -* ]] || printf '%s\n' --help --version
  else
    help=$("$program" "$command" --help)
    wanted=OPTION
    [[ $word == -* ]] || { wanted='' && _eplogctl_locate "$help"; }
  fi
  case $command:$wanted in
    *:COMMAND) "$program" --help | sed -n '/^Subcommands/,$s/^  \([a-z][a-z-]*\) .*/\1/p' ;;
    *:OPTION) sed -n 's/^  \(-.,\)\?\(--[a-z-]*\).*/\2/p' <<<"$help" ;;
    kv:ACTION) printf '%s\n' set get update delete info repair ;;
    spare:ACTION) printf '%s\n' add remove ;;
    set:SETTING) printf '%s\n' idle= write_count= min_rate= max_rate= ;;
    *:CONFIG) "$program" names ;;
    *:DEVICE | *:OLD) [[ -z $config || ${COMP_WORDS[2]} == add ]] || "$program" names -- "$config" ;;
  esac
}

# With no match, bash completes file names. The words are not for compgen, which would expand them.
_eplogctl() {
  local candidate
  while IFS= read -r candidate; do
    [[ $candidate != "$2"* ]] || COMPREPLY+=("$(printf %q "$candidate")")
  done < <(_eplogctl_words "${1/#\~/$HOME}" "$2" 2>/dev/null)
  [[ ${COMPREPLY[0]:-} != *= ]] || compopt -o nospace 2>/dev/null
  return 0
}

complete -o default -F _eplogctl eplogctl
