"""Ctrl-C at the moments when the fork server starts."""

import os
import signal
import sys

from running import finish, group_of, start, wait_for

PYTHON = [sys.executable, "-c"]

AS_IT_IS_STARTED = """
import os, signal, sys
from cdwsim.cluster import fork_server
from cdwsim.interrupts import on_interrupt

def interrupt(event, arguments):
    if event == "socket.bind":  # the server's, just before it is spawned
        os.kill(os.getpid(), signal.SIGINT)

on_interrupt()
sys.addaudithook(interrupt)
fork_server.start()
"""

WHILE_IT_IMPORTS = """
import signal, time
from cdwsim.cluster import fork_server

signal.signal(signal.SIGINT, lambda *_: None)
fork_server.start()
print("started", flush=True)
time.sleep(200)
"""


def test_the_head_does_not_miss_it(tmp_path):
    assert "interrupted" in finish(start(tmp_path, AS_IT_IS_STARTED, command=PYTHON), 130)


def test_the_server_gives_up_its_imports(tmp_path):
    head = start(tmp_path, WHILE_IT_IMPORTS, command=PYTHON)

    def servers():
        return [p for p in group_of(head) if "forkserver" in " ".join(p.cmdline())]

    try:
        assert head.stdout.readline() == "started\n"
        os.killpg(head.pid, signal.SIGINT)
        wait_for(lambda: not servers(), seconds=60)
    finally:
        head.kill()
    finish(head, -signal.SIGKILL)
