# Any arguments go to the array's sbatch.
submitted=$(sbatch --parsable "$@" array.sbatch)
# With --test-only, nothing was submitted.
[ -n "$submitted" ] || exit 0
array=${submitted%%;*}

# The merge gets only those that say where, for whom and with what a job may run.
is_value=
for word do
  shift
  case $is_value$word in
    value:*) is_value= ;;
    -[ACcpqt] | --account | --comment | --constraint | --cpus-per-task | --mail-type | --mail-user | \
      --mem | --mem-per-cpu | --partition | --qos | --reservation | --time | --wckey | --export) is_value=value: ;;
    -[ACcpqt]?* | --account=* | --comment=* | --constraint=* | --cpus-per-task=* | --mail-type=* | --mail-user=* | \
      --mem=* | --mem-per-cpu=* | --partition=* | --qos=* | --reservation=* | --time=* | --wckey=* | --export=*) ;;
    *) continue ;;
  esac
  set -- "$@" "$word"
done
# A job's number means something only on the cluster that took it.
case $submitted in *\;*) set -- "$@" --clusters="${submitted#*;}" ;; esac
unset SBATCH_ARRAY_INX
merge=$(sbatch --parsable "$@" --dependency="afterok:$array" --kill-on-invalid-dep=yes merge.sbatch)
echo "Submitted array $array and merge ${merge%%;*}."
