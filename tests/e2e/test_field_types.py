"""The members that instructions are found to access, against the source that they came from."""
import itertools
import random
import re
import subprocess

import pytest

import known

LIBRARY_TYPES = ("vector<", "_Vector", "_Alloc", "basic_string<", "Vec<")


def expected_in(source):
    """By function, the members that the comment before it lists."""
    found = re.findall(r"^/\*((?: [A-Za-z]+\.\S+)*) \*/\n(?:#.*\n)?.*?(\w+)\(", source.read_text(),
                       re.M)
    return {function: set(members.split()) for members, function in found}


def found_in(build, library, objdump="objdump"):
    listing = subprocess.check_output([objdump, "-dC", "--no-show-raw-insn", library], text=True)
    owners = {}
    for line in listing.splitlines():
        if header := re.match(r"[0-9a-f]+ <(?:\w+::)*(\w*)", line):
            function = header[1]
        elif instruction := re.match(r" +([0-9a-f]+):", line):
            owners[instruction[1]] = function
    typed = subprocess.check_output([build / "tests" / "list_fields", library], text=True,
                                    input="\n".join(owners))
    found = {function: set() for function in owners.values()}
    for address, _, members in (line.partition(" ") for line in typed.splitlines()):
        if not members.startswith(("(", *LIBRARY_TYPES)):
            found[owners[address]].update(members.split())
    return found


def check(build, source, library, *tools):
    expected, found = expected_in(source), found_in(build, library, *tools)
    assert len(expected) >= 4 and {name: found[name] for name in expected} == expected


@pytest.mark.parametrize("compiler, flags", [
    *itertools.product(["gcc", "clang", "aarch64-linux-gnu-gcc"],
                       ["-O2 -gdwarf-4", "-O2 -gdwarf-5"]),
    ("gcc", "-O0 -g")])
def test_c(root, build, tmp_path, compiler, flags):
    source = root / "tests/programs/fields/shapes.c"
    (tmp_path / "main.c").write_text("void visit(void) {}\nint main(void) {}\n")
    subprocess.run([known.tool(compiler), *flags.split(), *["-no-pie", "-fno-pie"] * ("4" in flags),
                    source, "main.c"], cwd=tmp_path, check=True)
    objdump = compiler.replace("clang", "gcc").replace("gcc", "objdump")
    check(build, source, tmp_path / "a.out", objdump)


@pytest.mark.parametrize("compiler, flags", [("g++", "-gdwarf-5"), ("clang++", "-gdwarf-5"),
                                             ("g++", "-gdwarf-4 -fdebug-types-section")])
def test_cxx(root, build, tmp_path, compiler, flags):
    source = root / "tests/programs/fields/shapes.cc"
    (tmp_path / "item.cc").write_text(
        "namespace shop { struct Item { virtual ~Item(); long code; }; Item::~Item() = default; }")
    subprocess.run([known.tool(compiler), "-O2", *flags.split(), "-shared", "-fPIC", source,
                    "item.cc"], cwd=tmp_path, check=True)
    check(build, source, tmp_path / "a.out")


def test_rust(root, build, tmp_path):
    source = root / "tests/programs/fields/shapes.rs"
    subprocess.run([known.tool("rustc"), "-O", "-g", "--crate-type=dylib", "-Cprefer-dynamic",
                    source, "-o", "a.out"], cwd=tmp_path, check=True)
    check(build, source, tmp_path / "a.out")


def test_damaged_debug_information_is_survived(root, build, tmp_path):
    subprocess.run(["gcc", "-O2", "-g", "-shared", "-fPIC",
                    root / "tests/programs/fields/shapes.c"], cwd=tmp_path, check=True)
    headers = subprocess.check_output(["objdump", "-h", "a.out"], cwd=tmp_path, text=True)
    sections = {name: [int(number, 16) for number in numbers] for name, *numbers in re.findall(
        r"(\.\w+) +(\w+) +(\w+) +\w+ +(\w+) +2\*", headers)}
    size, start, _ = sections[".text"]
    code = "\n".join(f"{address:x}" for address in range(start, start + size))
    outputs = set()
    for seed in range(20):
        chance, image = random.Random(seed), bytearray((tmp_path / "a.out").read_bytes())
        size, _, offset = sections[chance.choice([".debug_info", ".debug_loclists", ".text"])]
        for _ in range(8):
            image[offset + chance.randrange(size)] = chance.randrange(256)
        (tmp_path / "damaged").write_bytes(image)
        outputs.add(subprocess.check_output([build / "tests" / "list_fields", tmp_path / "damaged"],
                                            input=code, text=True, timeout=60))
    assert len(outputs) > 5
