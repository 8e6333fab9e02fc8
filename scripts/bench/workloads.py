"""The programs that are measured, and their inputs, which are generated from fixed seeds."""
import dataclasses
import pathlib
import random
import subprocess
from typing import Callable, Optional

HERE = pathlib.Path(__file__).resolve().parent

# Valgrind has no AVX-512, so native runs must take the same C library routines as a reference does.
ENVIRONMENT = {
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX512F,-AVX512VL,-AVX512BW,-AVX512DQ,-AVX512CD",
    "PYTHONHASHSEED": "0", "PERL_HASH_SEED": "0", "LC_ALL": "C", "OPENBLAS_NUM_THREADS": "1",
}


@dataclasses.dataclass
class Workload:
    name: str
    command: list[str]
    truth: pathlib.Path  # CSV; made with --source full if it is missing
    # Shell commands that load a server and then stop it. Only the server is measured.
    client: Optional[str] = None
    # numpy asks for huge pages, and its time jumps by 12% with where its heap happens to begin.
    fixed_layout: bool = False


def log_lines() -> str:
    rng = random.Random(1)
    paths = [f"/{rng.getrandbits(24):x}/item-{rng.getrandbits(20)}" for _ in range(300_000)]
    return "".join(
        f"10.{rng.randrange(8)}.{rng.randrange(256)}.{rng.randrange(256)} {second // 40} GET "
        f"{paths[int(len(paths) * rng.random() ** 3)]} {rng.choice((200, 200, 200, 304, 404))} "
        f"{int(rng.expovariate(1 / 4000))}\n" for second in range(1_200_000))


def c_source() -> str:
    rng = random.Random(2)

    def expression(depth: int) -> str:
        if not depth:
            return rng.choice(("a", "b", "i", "v[i]", "v[(i + a) & 63]", str(rng.randrange(99))))
        return f"({expression(depth - 1)} {rng.choice('+-*^&|')} {expression(depth - 1)})"

    def statement(function: int) -> str:
        return rng.choice((
            f"if ({expression(2)} > b) a = {expression(2)}; else v[i] = {expression(1)};",
            f"for (int j = 0; j < a; j++) v[j] += {expression(2)};",
            f"b += f{rng.randrange(function + 1)}(v, {expression(1)}, a);"))

    return "".join(
        f"int f{number}(int *v, int a, int b) {{ for (int i = 0; i < b; i++) {{ "
        f"{' '.join(statement(number) for _ in range(8))} }} return a + b; }}\n"
        for number in range(260))


def graph() -> str:
    """Like the dependencies of a large program: mostly on near neighbours."""
    rng = random.Random(3)
    edges = (f"n{node} -> n{max(node - 1 - int(rng.expovariate(1 / 25)), 0)};\n"
             for node in range(1, 1900) for _ in range(rng.choice((1, 1, 2, 3))))
    return f"digraph {{\n{''.join(edges)}}}\n"


def picture() -> str:
    """Shaded tiles with noise, as a PPM file. Its bytes are all ASCII."""
    rng = random.Random(4)
    width, height, tile = 7200, 4800, 40
    tiles = [[bytes(base + (x + y) // 4 + rng.randrange(noise) for x in range(3 * tile))
              for y in range(tile)]
             for base in range(0, 70, 3) for noise in (1, 3, 8, 16)]
    bands = (rng.choices(tiles, k=width // tile) for _ in range(height // tile))
    rows = (b"".join(each[y] for each in band) for band in bands for y in range(tile))
    return f"P6\n{width} {height}\n255\n{b''.join(rows).decode()}"


def generated(path: pathlib.Path, make: Callable[[], str]) -> str:
    if not path.exists():
        path.write_text(make())
    return str(path)


def own_workloads(folder: pathlib.Path) -> list[Workload]:
    log = generated(folder / "access.log", log_lines)
    commands = {
        "gcc": ["gcc", "-O2", "-S", "-o", "-", generated(folder / "generated.c", c_source)],
        "zstd": ["zstd", "-12", "--single-thread", "--no-asyncio", "-c", log],
        "numpy": ["/usr/bin/python3", str(HERE / "heat.py")],
        "redis": ["redis-server", "--port", "0", "--unixsocket", "socket", "--save", "",
                  "--logfile", "/dev/null"],
        "perl": ["perl", str(HERE / "sessions.pl"), log],
        "sort": ["sort", "--parallel=1", "-S", "1G", "-k4,4", "-k6,6n", log],
        "dot": ["dot", "-Tplain", generated(folder / "graph.dot", graph)],
        "cwebp": ["cwebp", "-quiet", "-m", "6", "-o", "-", "--",
                  generated(folder / "picture.ppm", picture)],
    }
    client = ("until redis-cli -s socket ping; do sleep 0.05; done; "
              "redis-benchmark -s socket -t set,get -r 500000 -n 2000000 -P 32 -c 8 -q; "
              "redis-cli -s socket shutdown nosave")
    return [Workload(name, command, folder / f"{name}.csv", client if name == "redis" else None,
                     fixed_layout=name == "numpy")
            for name, command in commands.items()]


def reference_workloads(folder: pathlib.Path) -> list[Workload]:
    """Those of a folder beside the checkout, with curves from Valgrind, if it is there."""
    def ask(*name: str) -> list[str]:
        return subprocess.check_output([folder / "command-for", *name], text=True).split()

    if not folder.is_dir():
        return []
    return [Workload(name, ask(name), folder / "truth" / f"{name}.csv") for name in ask()]
