#!/bin/sh
# A one-node SLURM on Debian or Ubuntu, for root.
#
#   tests/slurm.sh install        install the packages
#   tests/slurm.sh run COMMAND…   start SLURM, run the command beside it, and stop it
#
# It has no authentication, so it lives in a network namespace that has only loopback.
set -eu

case "${1:-}" in
install)
    command -v slurmd >/dev/null && command -v ip >/dev/null && exit
    export DEBIAN_FRONTEND=noninteractive
    apt-get update -qq
    apt-get install -qq --no-install-recommends slurmctld slurmd slurm-client iproute2 >/dev/null
    exit
    ;;
run)
    shift
    exec unshare --net "$0" inside "$@"
    ;;
inside) shift ;;
*)
    sed -n '2,5s/^# \{0,1\}//p' "$0" >&2
    exit 2
    ;;
esac

ip link set lo up
ip address add 127.0.0.2/8 dev lo # SLURM resolves no name while 127.0.0.1 is the only address

home=$(mktemp -d)
export SLURM_CONF="$home/slurm.conf" CDWSIM_TEST_SLURM=1
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
AuthType=auth/none
CredType=cred/none
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=node Default=YES
PartitionName=short Nodes=node MaxTime=5
CONF
mkdir "$home/state" "$home/spool"

slurmctld -D >"$home/slurmctld.log" 2>&1 &
controller=$!
slurmd -D -N node >"$home/slurmd.log" 2>&1 &
node=$!
trap 'scancel --me || true; sleep 1; kill $controller $node; wait; rm -rf "$home"' EXIT

tries=0
until [ "$(sinfo -h -p main -o %T 2>/dev/null)" = idle ]; do
    tries=$((tries + 1))
    [ $tries -lt 60 ] || { tail "$home"/*.log >&2 && exit 1; }
    sleep 1
done
"$@"
