"""Starting Debian's Slurm with two nodes, and Debian's Grid Engine with one node."""

import os
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil

from tests.cluster.batch.live.hosts import on, run, set_link
from tests.support.runs import wait_for

SLURM_CONF = """
ClusterName=test
SlurmctldHost=login
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmdPidFile={folder}/%n.pid
SlurmctldPidFile={folder}/control.pid
SlurmctldLogFile={folder}/control.log
SlurmdLogFile={folder}/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
EnforcePartLimits=ALL
ReturnToService=2
SlurmdTimeout=15
MessageTimeout=5
KillWait=15
NodeName=n[1-2] CPUs=2 RealMemory=8000
PartitionName=music Nodes=ALL Default=YES State=UP
PartitionName=paid Nodes=ALL AllowAccounts=lab State=UP
"""


def daemon(*words):
    return subprocess.Popen(
        list(map(str, words)), **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    )


class Slurm:
    """A Slurm cluster with its controller on "login" and the nodes "n1" and "n2"."""

    def __init__(self):
        self._nodes = {}

    def start(self, folder):
        """Start all daemons with their files in `folder`, and wait until the nodes are idle."""
        (folder / "slurm.conf").write_text(SLURM_CONF.format(folder=folder))
        os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
        os.mkdir("/run/munge")
        run("mungekey", "--create", f"--keyfile={folder}/munge.key")
        files = (f"--{name}-file={folder}/munge.{name}" for name in ("key", "log", "pid", "seed"))
        daemon("munged", "--foreground", "--force", *files)
        wait_for(lambda: any(Path("/run/munge").glob("*.2")))
        daemon("slurmctld", "-D")
        self.restore()

    def jobs(self, *states):
        """Return the name of each job by its id. With `states`, only jobs in these states count."""
        chosen = [f"--states={','.join(states)}"] if states else []
        lines = run("squeue", "-h", "-o", "%i %j", *chosen).splitlines()
        return dict(line.split() for line in lines)

    def power_off(self, node):
        """Cut a node off and kill its processes, so that it disappears without any notice."""
        set_link(node, "down")
        for pid in run("ip", "netns", "pids", node).split():
            with suppress(psutil.NoSuchProcess):
                psutil.Process(int(pid)).kill()
        self._nodes.pop(node).wait()

    def restore(self):
        """Start the nodes that are not running, and wait until all nodes are idle."""
        for node in {"n1", "n2"} - set(self._nodes):
            set_link(node, "up")
            self._nodes[node] = daemon(*on(node), "slurmd", "-D", "-c", "-N", node)

        def idle():
            listed = subprocess.run(["sinfo", "-h", "-o", "%t"], capture_output=True, text=True)
            return set(listed.stdout.split()) == {"idle"}

        wait_for(idle)


def start_grid_engine(folder):
    """Start Grid Engine on "login", with a queue named "music".

    Empty folders are mounted over its system folders. Only this mount namespace sees them.
    """
    common, spool = Path("/var/lib/gridengine/default/common"), Path("/var/spool/gridengine")
    for path in (common, spool):
        run("mount", "-t", "tmpfs", "tmpfs", path)
    for name in ("spooldb", "qmaster", "execd"):
        (spool / name).mkdir()
    shipped = Path("/usr/share/gridengine")
    bootstrap = (shipped / "default-bootstrap").read_text()
    (common / "bootstrap").write_text(bootstrap.replace("sgeadmin", "none"))
    (common / "act_qmaster").write_text("login\n")
    os.environ.update(SGE_ROOT="/var/lib/gridengine", SGE_CELL="default")
    run(
        shipped / "scripts/init_cluster",
        "/var/lib/gridengine",
        "default",
        spool / "spooldb",
        "root",
    )
    daemon("env", "SGE_ND=1", "/usr/lib/gridengine/sge_qmaster")
    wait_for(lambda: subprocess.run(["qconf", "-sh"], capture_output=True).returncode == 0)
    run("qconf", "-as", "login")

    def edit(flags, **values):
        """Change settings through `qconf`, which opens them in an editor."""
        edits = " ".join(f"-e 's|^{key} .*|{key} {value}|'" for key, value in values.items())
        (editor := folder / "editor").write_text(f'#!/bin/sh\nsleep 1\nsed -i {edits} "$1"\n')
        editor.chmod(0o755)
        run("qconf", *flags.split(), env=os.environ | {"EDITOR": str(editor)})

    edit("-mconf", min_uid=0, min_gid=0, load_report_time="00:00:02", login_shells="none")
    edit("-msconf", schedule_interval="0:0:1")
    edit("-aq music", hostlist="login", slots=4, load_thresholds="NONE", pe_list="NONE")
    daemon("env", "SGE_ND=1", "/usr/lib/gridengine/sge_execd")
