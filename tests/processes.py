"""Real `palmgren` processes, on loopback."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time

import httpx

from tests.sites import bearer

ADMIN_KEY = "the-admin-key-of-these-tests"
PALMGREN = [sys.executable, "-m", "palmgren"]


def wait_for(condition, seconds=90, pause=0.05):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited in vain for {condition}"
        time.sleep(pause)
    return value


def run(*arguments, **environment):
    command = [*PALMGREN, *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=180
    )


class Process:
    """Stopped when its `with` block ends."""

    def __init__(self, *arguments, **environment):
        self._output = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        self.popen = subprocess.Popen(
            [*PALMGREN, *map(str, arguments)],
            env=os.environ | environment,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.STDOUT,
        )

    @property
    def output(self):
        """Both streams, so far."""
        descriptor = self._output.fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")

    def wait_for_output(self, pattern):
        def found():
            ended = self.popen.poll() is not None
            match = re.search(pattern, self.output)
            assert match or not ended, self.output
            return match

        return wait_for(found)

    def stop(self, how=signal.SIGTERM):
        """The exit status."""
        self.popen.send_signal(how)
        try:
            return self.popen.wait(60)
        finally:
            self.popen.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self._output.close()


class Server(Process):
    """`palmgren serve`, on a free port unless one is given. Name its database in `arguments`."""

    def __init__(self, *arguments, port=0, **environment):
        environment = {"PALMGREN_ADMIN_KEY": ADMIN_KEY} | environment
        super().__init__("serve", "--port", port, *arguments, **environment)

    @property
    def url(self):
        return self.wait_for_output(r"is running on (\S+)\n")[1]

    def client(self, secret=ADMIN_KEY):
        return httpx.Client(base_url=self.url, headers=bearer(secret), timeout=120, trust_env=False)
