"""Measures the figures of docs/services.md. `make bench-services` runs it from the checkout."""
import argparse
import collections
import contextlib
import dataclasses
import glob
import math
import os
import pathlib
import re
import resource
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any, ContextManager

from scripts.safety import MRCPROF, failures, ratios, report, run, target, verdict
from tests.e2e import live_target as live

WORKERS, NOBODY = 4, 65534
SERVER_CORE, CLIENT_CORE = min(os.sched_getaffinity(0)), max(os.sched_getaffinity(0))


@dataclasses.dataclass
class Server:
    pid: int
    client: Callable[[int], list[object]]  # its command, for so many seconds
    tally: Callable[[str], tuple[int, int]]  # requests and failures, from what that printed


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def succeeds(*command: object) -> bool:
    return not subprocess.run(list(map(str, command)), capture_output=True).returncode


def number_after(pattern: str, text: str) -> int:
    found = re.search(pattern, text)
    return sum(map(int, found.groups())) if found else 0


@contextlib.contextmanager
def serving(command: list[object], stop: int, **options: Any) -> Iterator[int]:
    with live.running(["taskset", "-c", SERVER_CORE, *command], stdout=subprocess.DEVNULL,
                      stderr=subprocess.DEVNULL, **options) as server:
        try:
            yield server.pid
        finally:
            server.send_signal(stop)
            server.wait()


@contextlib.contextmanager
def postgres() -> Iterator[Server]:
    programs = pathlib.Path(max(glob.glob("/usr/lib/postgresql/*/bin")))
    user: dict[str, Any] = {} if os.getuid() else {"user": NOBODY, "group": NOBODY}
    port = free_port()
    address: list[object] = ["-h", "127.0.0.1", "-p", port, "-U", "bench"]
    with tempfile.TemporaryDirectory() as folder:
        os.chown(folder, user.get("user", -1), -1)
        subprocess.run([programs / "initdb", "-NU", "bench", folder], check=True, cwd=folder,
                       capture_output=True, **user)
        with serving([programs / "postgres", "-D", folder, "-F", "-k", "", *address[:4]],
                     signal.SIGINT, cwd=folder, **user) as pid:
            live.wait_until(lambda: succeeds(programs / "pg_isready", *address), "it listens")
            run(programs / "pgbench", *address, "-i", "-s", 5, "postgres")
            yield Server(
                pid, lambda seconds: [programs / "pgbench", *address, "-nS", "-c", WORKERS, "-T",
                                      seconds, "postgres"],
                lambda text: (number_after(r"actually processed: (\d+)", text),
                              number_after(r"failed transactions: (\d+)", text)))


@contextlib.contextmanager
def nginx() -> Iterator[Server]:
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        pathlib.Path(folder, "index.html").write_text("a page of four kilobytes\n" * 160)
        paths = "".join(f"{kind}_temp_path {folder};"
                        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        pathlib.Path(folder, "nginx.conf").write_text(f"""
            daemon off; worker_processes {WORKERS}; pid nginx.pid; events {{}}
            http {{ access_log off; {paths}
                    server {{ listen 127.0.0.1:{port} reuseport; root {folder}; }} }}""")
        with serving(["/usr/sbin/nginx", "-p", folder, "-c", "nginx.conf", "-e", "stderr"],
                     signal.SIGTERM) as pid:
            live.wait_until(lambda: len(children(pid)) == WORKERS, "it has its workers")
            yield Server(
                pid, lambda seconds: ["wrk", "-t1", "-c64", f"-d{seconds}",
                                      f"http://127.0.0.1:{port}"],
                lambda text: (number_after(r"(\d+) requests in", text),
                              number_after(r"3xx responses: (\d+)", text) + number_after(
                                  r"connect (\d+), read (\d+), write (\d+), timeout (\d+)", text)))


def children(pid: int) -> list[int]:
    listed = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True).stdout
    return list(map(int, listed.split()))


def cpu_s(pid: int) -> float:
    """Its own, and that of the children that it has waited for."""
    fields = live.proc(pid, "stat").rpartition(")")[2].split()
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


def tree_cpu_s(pid: int) -> float:
    return cpu_s(pid) + sum(map(cpu_s, children(pid)))


def waited_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@dataclasses.dataclass
class Round:
    ratio: float  # of the CPU time for a request, with the profiler's, to the twin's
    failed: int
    busy: int
    missing: int
    profile: Any


def measure(profiled: Server, twin: Server, seconds: int) -> Round:
    servers = profiled, twin
    began = [tree_cpu_s(server.pid) for server in servers]
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(live.running(
            ["taskset", "-c", CLIENT_CORE, *server.client(seconds)])) for server in servers]
        time.sleep(0.2)
        before = {pid: cpu_s(pid) for pid in children(profiled.pid)}
        profiler_s = -waited_cpu_s()
        run(MRCPROF, "record", "-p", profiled.pid, "--duration", seconds - 0.5)
        profiler_s += waited_cpu_s()
        busy = {pid for pid, was_s in before.items() if cpu_s(pid) - was_s > 0.02 * seconds}
        tallies = [server.tally(client.stdout.read() if client.stdout else "")
                   for server, client in zip(servers, clients)]
        failed = sum(tally[1] for tally in tallies) + sum(bool(each.wait()) for each in clients)
    time.sleep(0.2)  # for the workers that end with their client
    used = [tree_cpu_s(server.pid) - was_s for server, was_s in zip(servers, began)]
    profile = report("--by", "process", "--rows", "100")
    sampled = {one["pid"] for one in profile["processes"] if one["accesses"]}
    return Round((used[0] + profiler_s) / tallies[0][0] / (used[1] / tallies[1][0]), failed,
                 len(busy), len(busy - sampled), profile)


def service(start: Callable[[], ContextManager[Server]], options: argparse.Namespace) -> None:
    """A machine's speed drifts, so two like servers run at once on one core, and take turns at
    being profiled."""
    with start() as one, start() as other:
        pairs = [(measure(one, other, options.seconds), measure(other, one, options.seconds))
                 for _ in range(options.pairs)]
    rounds, name = [each for pair in pairs for each in pair], start.__name__
    overheads = sorted(math.sqrt(first.ratio * second.ratio) - 1 for first, second in pairs)
    unobserved = max(each.profile["unobserved_share"] for each in rounds)
    verdict(all(each.busy >= WORKERS and not each.missing for each in rounds),
            f"{name}: {sum(each.missing for each in rounds)} of "
            f"{sum(each.busy for each in rounds)} busy workers are missing")
    verdict(unobserved < 0.05, f"{name}: at most {unobserved:.1%} of the CPU time is unobserved")
    verdict(not any(each.failed for each in rounds),
            f"{name}: {sum(each.failed for each in rounds)} requests failed")
    verdict(abs(statistics.median(overheads) - 0.02) <= 0.01,
            f"{name}: {statistics.median(overheads):.1%} more CPU time for a request "
            f"({overheads[0]:.1%} to {overheads[-1]:.1%}), of 2% asked; by its own account "
            f"{statistics.median(each.profile['overhead'] for each in rounds):.1%}")


def shares_by_object(size: str) -> dict[str, float]:
    """A slow recording samples other heap blocks, so the heap counts as one object."""
    rows = report("--by", "object", "--blame-at", size, "--rows", "1000")["objects"]
    shares: dict[str, float] = collections.defaultdict(float)
    for row in rows:
        shares["the heap" if row.get("kind") == "heap" else row["name"]] += row["share"]
    return shares


def blame(options: argparse.Namespace) -> None:
    sizes, shares = ("64K", "1M"), {}
    with postgres() as server:
        for source, seconds in ("full", options.seconds // 3), ("burst", options.seconds):
            with live.running(server.client(seconds + 1)):
                time.sleep(0.3)
                run(MRCPROF, "record", "--source", source, "-p", server.pid, "--duration", seconds)
            shares[source] = {size: shares_by_object(size) for size in sizes}
    for size in sizes:
        true, sampled = shares["full"][size], shares["burst"][size]
        top = sorted(true, key=lambda name: -true[name])[:3]
        verdict(all(abs(sampled[name] - true[name]) <= 0.1 for name in top),
                f"postgres at {size}: " + ", ".join(
                    f"{name} {sampled[name]:.0%} for {true[name]:.0%}" for name in top))


def cliffs() -> None:
    for source in "full", "continuous":
        for memory, low, high in ("same", 2, 4), ("own", 4, 8):
            run(MRCPROF, "record", "--source", source, "--", target("prefork"), 2, 3072, memory,
                500)
            profile = report("--view", "shared")
            verdict(live.cliff_is_between(profile, low, high),
                    f"{source}, two processes, {memory} 3 MiB: {ratios(profile, 2, 4, 8)}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=30, help="of load in each round")
    parser.add_argument("--pairs", type=int, default=3, help="of rounds")
    parser.add_argument("--only", choices=["postgres", "nginx", "blame", "cliffs"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for start in postgres, nginx:
            if options.only in (None, start.__name__):
                service(start, options)
        if options.only in (None, "blame"):
            blame(options)
        if options.only in (None, "cliffs"):
            cliffs()
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
