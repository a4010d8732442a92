"""Hosts as network namespaces on one bridge that leads nowhere else."""

import socket
import subprocess
from pathlib import Path

ADDRESSES = {name: f"10.77.0.{at}" for at, name in enumerate(["login", "n1", "n2", "n3"], 1)}


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, (words, done.stdout, done.stderr)
    return done.stdout


def is_isolated():
    """In namespaces of its own the first process is the Makefile's shell, with no network."""
    is_ours = b"tests/cluster/batch/live" in Path("/proc/1/cmdline").read_bytes()
    return is_ours and "UP" not in run("ip", "-o", "link")


def wire(folder):
    run("mount", "-t", "tmpfs", "tmpfs", "/run")
    names = "".join(f"{address} {name}\n" for name, address in ADDRESSES.items())
    (folder / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
    run("mount", "--bind", folder / "hosts", "/etc/hosts")
    socket.sethostname("login")
    commands = ["link set lo up", "link add lan type bridge", "link set lan up"]
    commands.append(f"addr add {ADDRESSES['login']}/24 dev lan")
    for name, address in list(ADDRESSES.items())[1:]:
        commands += [
            f"netns add {name}",
            f"link add to-{name} type veth peer name lan netns {name}",
            f"link set to-{name} master lan up",
            f"-n {name} addr add {address}/24 dev lan",
            f"-n {name} link set lan up",
            f"-n {name} link set lo up",
        ]
    for command in commands:
        run("ip", *command.split())


def on(host):
    """The words that make a command run on a host."""
    named = ["unshare", "--uts", "sh", "-c", f'hostname {host} && exec "$@"', "-"]
    return ["nsenter", f"--net=/run/netns/{host}", *named]


def set_link(host, state):
    run("ip", "link", "set", f"to-{host}", state)
