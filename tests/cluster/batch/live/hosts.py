"""Simulated hosts: network namespaces on one bridge, which has no connection to the outside."""

import socket
import subprocess
from pathlib import Path

ADDRESSES = {"login": "10.77.0.1", "n1": "10.77.0.2", "n2": "10.77.0.3", "n3": "10.77.0.4"}


def run(*words, **options):
    """Run a command, check that it succeeds, and return its output."""
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, (words, done.stdout, done.stderr)
    return done.stdout


def is_isolated():
    """Return whether the tests run in their own namespaces, where they can do no harm.

    There the first process is the shell that the Makefile starts, and no network link is up.
    """
    has_own_processes = b"tests/cluster/batch/live" in Path("/proc/1/cmdline").read_bytes()
    return has_own_processes and "UP" not in run("ip", "-o", "link")


def create_network(folder):
    """Make this namespace the host "login", and connect a new namespace for each other host."""
    run("mount", "-t", "tmpfs", "tmpfs", "/run")
    names = "".join(f"{address} {name}\n" for name, address in ADDRESSES.items())
    (folder / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
    run("mount", "--bind", folder / "hosts", "/etc/hosts")
    socket.sethostname("login")
    commands = ["link set lo up", "link add lan type bridge", "link set lan up"]
    commands.append(f"addr add {ADDRESSES['login']}/24 dev lan")
    for name in ("n1", "n2", "n3"):
        commands += [
            f"netns add {name}",
            f"link add to-{name} type veth peer name lan netns {name}",
            f"link set to-{name} master lan up",
            f"-n {name} addr add {ADDRESSES[name]}/24 dev lan",
            f"-n {name} link set lan up",
            f"-n {name} link set lo up",
        ]
    for command in commands:
        run("ip", *command.split())


def on(host):
    """Return the words to put before a command so that it runs on `host`."""
    named = ["unshare", "--uts", "sh", "-c", f'hostname {host} && exec "$@"', "-"]
    return ["nsenter", f"--net=/run/netns/{host}", *named]


def set_link(host, state):
    """Connect a host to the network with "up", or cut it off with "down"."""
    run("ip", "link", "set", f"to-{host}", state)
