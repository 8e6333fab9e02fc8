# shellcheck shell=bash
# Bash completion for mrcprof. Commands and options come from its own help, so they never go stale.

_mrcprof() {
  local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} choices='' at
  for ((at = 2; at < COMP_CWORD; at++)); do
    if [[ ${COMP_WORDS[at]} == -- ]]; then
      # What follows is another program's command line.
      ((at + 1 < COMP_CWORD)) || mapfile -t COMPREPLY < <(compgen -c -- "$word")
      return
    fi
  done
  if ((COMP_CWORD == 1)); then
    choices=$("$1" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p')
  elif [[ $word == -* ]]; then
    choices=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | sed -n 's/^  \(-.,\|   \) \(--[a-z-]*\).*/\2/p')
  elif [[ $previous == -p || $previous == --pid ]]; then
    choices=$(cd /proc && echo [0-9]*)
  elif [[ $previous == --source ]]; then
    choices='auto burst continuous full pebs ibs spe'
  elif [[ $previous == --format && ${COMP_WORDS[1]} == report ]]; then
    choices='text csv json html svg pprof folded callgrind prometheus'
  elif [[ $previous == --format && ${COMP_WORDS[1]} == advise ]]; then
    choices='text json'
  elif [[ $previous == --by && ${COMP_WORDS[1]} == advise ]]; then
    choices='instruction object'
  elif [[ $previous == --by ]]; then
    choices='function line object thread process'
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _mrcprof mrcprof
