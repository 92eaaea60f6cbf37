#!/usr/bin/env bash
# Run the workflow on a real one-node Slurm and locally, and compare the results byte for byte.
#
#     sudo PATH="$PWD/.venv/bin:$PATH" benchmarks/slurm.sh [SPECTRA]
#
# Needs Debian, root, and `pip install ".[slurm]"`. Installs Slurm's packages where they are missing. The daemons live
# in namespaces of their own, whose only network is loopback, and end with this script.
set -euo pipefail

if [ "${1:-}" != --inside ]; then
    spectra=$(realpath "${1:-$(dirname "$0")/../data/example}")
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    chmod 755 "$work"

    # Without a slurm.conf, every Slurm command asks DNS for a controller.
    mkdir "$work/etc"
    export SLURM_CONF=$work/etc/slurm.conf
    cat > "$SLURM_CONF" <<CONF
ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
MinJobAge=86400
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=trial Nodes=localhost Default=YES State=UP
CONF
    if ! hash slurmctld slurmd sbatch munged ip 2>/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
            slurmctld slurmd slurm-client munge iproute2 >/dev/null
    fi
    unshare --net --uts --pid --fork --kill-child --mount-proc bash "$0" --inside "$spectra" "$work"
    exit
fi

spectra=$2
cd "$3"
# The plugin drops SLURM_CONF from a job's environment. This mount is seen only inside the namespace.
mount --bind etc /etc/slurm
ip link set lo up
# Slurm looks up addresses with AI_ADDRCONFIG, which finds none where 127.0.0.1 is the only one.
ip address add 127.0.0.2/8 dev lo
hostname localhost
mkdir state spool
mungekey --create --keyfile munge.key
munged --force --key-file "$PWD/munge.key" --socket "$PWD/munge.socket" --pid-file "$PWD/munge.pid" \
    --log-file "$PWD/munge.log" --seed-file "$PWD/munge.seed"
slurmctld
slurmd
timeout 30 bash -c 'until [ "$(sinfo --noheader --format %t)" = idle ]; do sleep 1; done' ||
    { tail slurmctld.log slurmd.log; exit 1; }

fraggraph run "$spectra" -o local
# This cluster has no accounting database, which the plugin would wait on for ever.
timeout 1800 fraggraph run "$spectra" -o "on slurm" --slurm --config batch_size=7 \
    --slurm-status-command squeue --slurm-no-account --slurm-init-seconds-before-status-checks 5

squeue --states all --format "%.4i %.10T %.5C %.7m %.10l %.8M  %k"
[ -n "$(squeue --states completed --noheader)" ]
diff --recursive --exclude logs --exclude run.json --exclude '.*' local "on slurm"
echo "The results on Slurm equal the local ones."
