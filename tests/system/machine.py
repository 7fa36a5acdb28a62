"""A virtual machine with real systemd and no network card. Its feeds are on its own loopback."""

import json
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

from tests.support.command import installed
from tests.system.shell import run

_MIRROR = "DSTCAST_SWPC_URL=http://127.0.0.1:8000"
_LONGEST_WAIT_S = 1800


def _unit(command):
    return f"[Unit]\nBefore=dstcast.service\n[Service]\nUser=root\nExecStart={command}\n"


_FILES = {
    "etc/fstab": "/dev/vda / ext4 defaults 0 0\n",
    "etc/hostname": "centre\n",
    "etc/hosts": "127.0.0.1 localhost centre\n",
    # Every dstcast is pointed at the synthetic feeds, and allowance is made for a slow emulator.
    "etc/profile.d/trial.sh": f"export {_MIRROR}\n",
    "etc/systemd/system/dstcast.service.d/trial.conf": (
        f"[Service]\nEnvironment={_MIRROR}\nTimeoutStartSec=600\n"
    ),
    "etc/systemd/system/agent.service": _unit("/usr/bin/python3 -I /mnt/agent.py"),
    "etc/systemd/system/feeds.service": _unit(
        "/usr/bin/env -C /mnt/present python3 -m tests.support.steady_feeds 8000"
    ),
}


def build_disk(system, sources, folder):
    root = folder / "root"
    run("cp", "-a", system, root)
    run("cp", "-a", f"{sources}/.", Path(__file__).with_name("agent.py"), root / "mnt")
    (root / "mnt").chmod(0o700)  # Like root's home, where a clone usually is.
    # Unpacking the libraries takes an emulator ten minutes, so the manual's pip finds them there.
    libraries = "python3 -m venv /opt/dstcast; cd /opt/dstcast; bin/pip install /mnt/present"
    libraries += "; bin/pip uninstall -y dstcast"
    run("chroot", root, "env", "-i", "PATH=/usr/bin", "sh", "-ec", libraries)
    for name, text in _FILES.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(text)
    for name in ("agent.service", "feeds.service"):
        (root / "etc/systemd/system/multi-user.target.wants" / name).symlink_to(f"../{name}")
    run(installed("mke2fs"), "-q", "-t", "ext4", "-d", root, folder / "disk", "5G")
    shutil.rmtree(root)
    return folder / "disk"


def _accelerators():
    """On some virtual hosts /dev/kvm opens, and then runs nothing."""
    in_hardware = {"vmx", "svm"} & set(Path("/proc/cpuinfo").read_text().split())
    return ["-accel", "kvm"] * bool(in_hardware) + ["-accel", "tcg"]


class Machine(ExitStack):
    """Starts from the disk as it was built, and never changes it."""

    def __init__(self, system, disk, console_log):
        super().__init__()
        ours, theirs = map(self.enter_context, socket.socketpair())
        ours.settimeout(_LONGEST_WAIT_S)
        self._port = self.enter_context(ours.makefile("rw"))
        command = [
            installed("qemu-system-x86_64"),
            *_accelerators(),
            *("-cpu", "Westmere", "-m", "2G"),
            *("-nodefaults", "-nic", "none", "-display", "none", "-snapshot"),
            *("-drive", f"file={disk},format=raw,if=virtio"),
            *("-kernel", max(system.glob("boot/vmlinuz-*"))),
            *("-initrd", max(system.glob("boot/initrd.img-*"))),
            *(
                "-append",
                "root=/dev/vda rw console=ttyS0 mitigations=off tsc=reliable",
                "-serial",
                f"file:{console_log}",
            ),
            *("-chardev", f"socket,id=agent,fd={theirs.fileno()}", "-serial", "chardev:agent"),
        ]
        self._qemu = subprocess.Popen(command, pass_fds=[theirs.fileno()])
        theirs.close()
        self.callback(self._qemu.wait)
        self.callback(self._qemu.kill)
        try:
            self._wait_for_boot()
        except BaseException:
            self.close()
            raise

    def _wait_for_boot(self):
        while '"booted"' not in (line := self._port.readline()):
            assert line, "qemu has ended"
        self.run("systemctl is-system-running --wait || true")

    def run(self, script, status=0, clone="present"):
        """As root, in a clone. The script stops at its first failing command."""
        print(f"{time.strftime('%X')} $ {script}", flush=True)
        print(json.dumps(f"cd /mnt/{clone}\n{script}"), file=self._port, flush=True)
        returned, output, errors = json.loads(self._port.readline())
        if status is not None and returned != status:
            log = self.run("journalctl -n 30 -u dstcast", status=None)
            raise AssertionError(f"{script}\nended with {returned}:\n{output}{errors}\n{log}")
        return output.strip()

    def reboot(self):
        self.run("systemd-run --on-active=1 --timer-property=AccuracySec=1 systemctl reboot")
        self._wait_for_boot()

    def wait_until(self, test):
        """`test` is a command. The limit only turns a hang into a failure."""
        until_s = time.monotonic() + _LONGEST_WAIT_S / 2
        while self.run(f"({test}) >/dev/null 2>&1 && echo yes", status=None) != "yes":
            if time.monotonic() > until_s:
                self.run(test)
            time.sleep(10)
