"""The AArch64 decoder agrees with binutils and Capstone, on real code and on random words.

Both print assembly text, from which this works out the access by the manual's rules. Debian 12's
Capstone knows neither the atomics nor SVE, so binutils judges every instruction and Capstone those
that it knows. MRCPROF_ARM64_CODE names further arm64 files, separated by colons."""
import collections
import os
import pathlib
import random
import re
import shutil
import struct
import subprocess

import pytest

OBJDUMP = "aarch64-linux-gnu-objdump"
pytestmark = pytest.mark.skipif(not shutil.which(OBJDUMP), reason=f"needs {OBJDUMP}")

KINDS = ("unknown plain prefix barrier load_exclusive store_exclusive string address literal "
         "branch jump call indirect_jump indirect_call return system_call").split()
NONE, OFFSET, INDEXED, LITERAL, SCALABLE, SIGNED, BLOCK = range(7)
EXTENDS = {"uxtw": 2, "lsl": 3, "sxtw": 6, "sxtx": 7}
BYTES = {"b": 1, "h": 2, "s": 4, "w": 4, "d": 8, "x": 8, "q": 16}
Decoded = collections.namedtuple(
    "Decoded", "kind used target form base index extend shift offset size is_scalable writes")

KIND_OF_MNEMONIC = [(re.compile(pattern), kind) for pattern, kind in (
    (r"b|bc?\.(al|nv)", "jump"), (r"bc?\..*|[ct]bn?z", "branch"), ("bl", "call"),
    ("br(a[ab]z?)?", "indirect_jump"), ("blr(a[ab]z?)?", "indirect_call"),
    ("ret(a[ab])?", "return"), ("svc", "system_call"), ("movprfx", "prefix"), ("isb", "barrier"),
    ("lda?x[rp][bh]?", "load_exclusive"), ("stl?x[rp][bh]?", "store_exclusive"),
    (r"(cpyf?|setg?)[pme]\w*", "string"))]
# What a burst ends at: SME, gathers and scatters, and instructions that few processors have.
LEFT_NATIVE = re.compile(
    r".*(\bza|\[[^]]*\bz\d|\bzt0).*|(ld64b|st64b|ldgm|stz?gm|sm(start|stop)"
    r"|add[hv]a|t(start|commit|cancel|test)|msr|sysl|hlt|hvc|smc|dcps|eret|drps|at|dc|ic|tlbi"
    r"|cpp|cfp|dvp|mrs \w+, s0_).*")
ATOMIC = re.compile(r"(casp?|swp|(ld|st)(add|clr|eor|set|[su]max|[su]min))a?l?[bh]?")
ADDRESS = re.compile(r"\[(x\d+|sp)(?:, ([^]]*))?\]")


def number_of(register):
    return 31 if register[1:] in ("p", "zr") else int(register[1:])


def registers_in_list(data):
    numbers = [int(number) for number in re.findall(r"[vz](\d+)", data)]
    return (numbers[1] - numbers[0]) % 32 + 1 if "-" in data else len(numbers)


def scalable_size(mnemonic, data):
    """In bytes or, with True, in eighths of a vector."""
    if mnemonic in ("ldr", "str"):
        return (8 if data[0] == "z" else 1), True
    if mnemonic.startswith("ld1r"):
        return {"q": 16, "o": 32}.get(mnemonic[4], BYTES[mnemonic[-1]]), False
    element = BYTES[re.search(r"\.(\w)", data)[1]]
    return 8 * registers_in_list(data) * BYTES[mnemonic[-1]] // element, True


def size_of(mnemonic, data):
    if re.match(r"\{? ?[zp]\d", data):
        return scalable_size(mnemonic, data)
    if data[0] == "{":
        lanes, element = re.search(r"\.(\d*)(\w)", data).groups()
        each = BYTES[element] * (int(lanes) if lanes and mnemonic[-1] != "r" else 1)
        return registers_in_list(data) * each, False
    if re.fullmatch("(ld|stz?)2?gp?", mnemonic):
        return 32 if "2" in mnemonic else 16, False
    last = data.split(", ")[-1]
    narrow = mnemonic[-1] in "bh" and mnemonic != "ldrab" or mnemonic.endswith("sw")
    count = 2 if re.fullmatch(r"casp\w*|(ld|st)(n|[al]?x)?p(sw)?", mnemonic) else 1
    return count * BYTES[mnemonic[-1] if narrow else last[0]], False


def access_in(mnemonic, operands):
    """The fields of the decoder's answer that the text fixes."""
    if mnemonic == "dc" and operands.split(",")[0] in ("zva", "gva", "gzva"):
        return {"form": BLOCK, "base": number_of(operands.split()[1]), "writes": 1}
    if not re.match("ld|st|cas|swp", mnemonic):
        return {"form": NONE}
    address = ADDRESS.search(operands)
    data = operands[:address.start() - 2] if address else operands.split(",")[0]
    size, is_scalable = size_of(mnemonic, data)
    known = {"size": size, "is_scalable": is_scalable,
             "writes": mnemonic.startswith("st") or bool(ATOMIC.fullmatch(mnemonic))}
    if not address:
        return known | {"form": LITERAL}
    known["base"], added = number_of(address[1]), address[2] or "#0"
    if added[0] != "#":
        index, extend, shift = re.fullmatch(r"(\w+)(?:, (\w+)(?: #(\d))?)?", added).groups()
        return known | {"form": INDEXED, "index": number_of(index),
                        "extend": EXTENDS[extend or "lsl"], "shift": int(shift or 0)}
    offset = int(added[1:].split(",")[0], 0)
    if mnemonic.startswith("ldff") and not offset:  # an index of xzr may be left out
        return known | {"form": INDEXED, "index": 31}
    if is_scalable:
        each = size // (registers_in_list(data) if "{" in data else 1)
        return known | {"form": SCALABLE, "offset": offset * each}
    return known | {"form": SIGNED if mnemonic in ("ldraa", "ldrab") else OFFSET, "offset": offset}


def kind_of(mnemonic, operands):
    if "[" not in operands and mnemonic in ("ldr", "ldrsw", "prfm", "adr", "adrp"):
        return "address" if mnemonic[0] == "a" else "literal"
    kinds = (kind for pattern, kind in KIND_OF_MNEMONIC if pattern.fullmatch(mnemonic))
    return next(kinds, "plain")


def disagreement(decoded, mnemonic, operands):
    kind = kind_of(mnemonic, operands)
    known = access_in(mnemonic, operands) | {"kind": KINDS.index(kind)}
    if kind in ("address", "literal", "branch", "jump", "call"):
        known["target"] = int(operands.split()[-1].lstrip("#"), 0) % 2**64
    named = sum({1 << int(number) for number in re.findall(r"\b[xw](\d+)\b", operands)})
    known["used"] = decoded.used | named
    return {name: value for name, value in known.items() if getattr(decoded, name) != value}


def by_binutils(path):
    text = subprocess.check_output([OBJDUMP, "-Dzb", "binary", "-m", "aarch64",
                                    "--no-show-raw-insn", path], text=True)
    for address, mnemonic, operands in re.findall(r"(?m)^ *(\w+):\t(\S+)\t?(.*?)(?://|;|$)", text):
        if mnemonic not in (".inst", "sys"):
            yield int(address, 16), mnemonic, operands.strip()


def by_capstone(path):
    capstone = pytest.importorskip("capstone")
    disassembler = capstone.Cs(capstone.CS_ARCH_ARM64, capstone.CS_MODE_ARM)
    disassembler.skipdata = True
    for address, _, mnemonic, operands in disassembler.disasm_lite(path.read_bytes(), 0):
        if mnemonic not in (".byte", "sys"):
            yield address, mnemonic, operands


@pytest.fixture(scope="module")
def compare(program, root):
    """Returns how many accesses were agreed on, and the instructions left to run natively."""
    decoder = program("aarch64/decoder.c", "-fsanitize=undefined", "-fno-sanitize-recover",
                      *sorted(root.glob("sampler/burst/aarch64/decode*.c")))

    def run(words, judge, path):
        path.write_bytes(struct.pack(f"<{len(words)}I", *words))
        lines = subprocess.check_output([decoder], input=path.read_bytes()).splitlines()
        wrong, accesses, unknown = [], 0, []
        for address, mnemonic, operands in judge(path):
            decoded = Decoded(*map(int, lines[address // 4].split()))
            accesses += decoded.form != NONE and decoded.kind != 0
            if not decoded.kind:
                unknown.append(f"{mnemonic} {operands}")
            elif different := disagreement(decoded, mnemonic, operands):
                wrong.append(f"{words[address // 4]:08x} {mnemonic} {operands}: {different}")
        assert not wrong, "\n".join(wrong[:20])
        assert [each for each in unknown if not LEFT_NATIVE.fullmatch(each)][:3] == []
        print(f"{accesses} accesses agree, of {len(words)} words; {len(unknown)} left native",
              *sorted(set(unknown))[:10], sep="; ")
        return accesses, unknown
    return run


def code_in(path):
    """Every word in the file's executable sections."""
    image = path.read_bytes()
    first, each, count = struct.unpack_from("<40xQ10xHH", image)
    sections = (struct.unpack_from("<8xQ8xQQ", image, first + at * each) for at in range(count))
    return {word for flags, offset, size in sections if flags & 4
            for word, in struct.iter_unpack("<I", image[offset:offset + size])}


def real_files():
    libraries = (subprocess.getoutput(f"aarch64-linux-gnu-gcc -print-file-name={name}")
                 for name in ("libc.so.6", "ld-linux-aarch64.so.1", "libstdc++.so.6"))
    further = filter(None, os.environ.get("MRCPROF_ARM64_CODE", "").split(":"))
    return [pathlib.Path(name) for name in (*filter(os.path.exists, libraries), *further)]


judges = pytest.mark.parametrize("judge", [by_binutils, by_capstone])


@judges
@pytest.mark.parametrize("file", real_files(), ids=lambda file: file.name)
def test_real_code(compare, judge, file, tmp_path):
    """Branches are many and much alike, so a tenth of them will do."""
    words = [word for word in sorted(code_in(file)) if word >> 26 & 7 != 5 or word % 10 == 0
             or word >> 28 == 13]
    accesses, unknown = compare(words, judge, tmp_path / "words")
    assert accesses > 1000
    assert not [each for each in unknown if re.match("(ld|st|cas|swp|dc|cpy|set)(?!.* za)", each)]


def test_random_words(compare, tmp_path):
    """Capstone 4 accepts some encodings that the manual does not, so it is no judge here."""
    chance = random.Random(int(os.environ.get("MRCPROF_SEEDS", 0)))
    count = 20_000 * int(os.environ.get("MRCPROF_SEEDS", 1))
    # Any word, loads and stores, SVE's loads and stores, system instructions and indirect branches.
    classes = ((0, 0), (0x0a000000, 0x08000000), (0x9e000000, 0x84000000), (0xffc70000, 0xd5030000),
               (0xfe1ff000, 0xd61f0000))
    words = [chance.getrandbits(32) & ~mask | value for mask, value in classes
             for _ in range(count // (10 if mask >> 28 == 15 else 1))]
    assert compare(words, by_binutils, tmp_path / "words")[0] > 10_000
