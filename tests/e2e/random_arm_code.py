"""Writes seeded random AArch64 code for tests/programs/aarch64/differential.c.

Beside each instruction it notes how to work out the address from the registers, as the assembly
text says it, so the expectation owes nothing to the engine's decoder. Code of the kind "traceable"
has faults and system calls, and "smooth" has none. "any" adds instructions at which a burst must
end. Features are named as in /proc/cpuinfo."""
import dataclasses
import random
import struct
import subprocess

ARENA, CODE, GUARD = 0x10000000, 0x20000000, 0x10010000
DATA_BYTES, EXCLUSIVES, COUNTERS, REGISTER_DUMP, VECTOR_DUMP = 4096, 4608, 4864, 5120, 5632
SAVED_STACK = ARENA + 0x8000
LITERALS, LITERAL_BYTES = CODE + 64, 256
FEATURES = ("atomics", "ilrcpc", "sve", "paca", "dit")
STEPS = 400

SP, NONE = 31, 255
BORROWED = (15, 17, 18)
NO_ACCESS, RELATIVE, ABSOLUTE, ZEROED_BLOCK = range(4)
EXTENDS = {"lsl": 0, "sxtx": 0, "uxtw": 1, "sxtw": 2}
FLAGS = 1 << 31
SIZES = {"b": 0, "h": 1, "s": 2, "w": 2, "d": 3, "x": 3, "q": 4}
NOTE_TEXT = ".byte {}, {}, {}, {}, {}, {}, 0, 0\n.long {}, {}, {}"
CONDITIONS = "eq ne cs cc mi pl vs vc hi ls ge lt gt le".split()


@dataclasses.dataclass
class Note:
    """As struct note. `group` instructions from here cannot be stepped through one at a time."""
    form: int = NO_ACCESS
    base: int = NONE
    index: int = NONE
    extend: int = 0
    shift: int = 0
    group: int = 1
    offset: int = 0
    eighths: int = 0
    ignored: int = 0


def name(register):
    return "sp" if register == SP else f"x{register}"


def bits(*registers):
    return sum(1 << register for register in set(registers))


class Generator:
    def __init__(self, seed, kind, features):
        self.random = random.Random(seed)
        self.kind, self.features = kind, features
        self.lines, self.notes = [], []
        self.labels = self.depth = 0
        self.functions, self.in_function = [], False

    def add(self, text, **note):
        self.lines.append(text)
        self.notes.append(Note(**note))

    def access(self, text, base, offset=0, **note):
        self.add(text, form=RELATIVE, base=base, offset=offset, **note)

    def label(self):
        self.labels += 1
        return f"L{self.labels}"

    def place(self, label):
        self.lines.append(f"{label}:")

    def pick(self, *choices):
        return self.random.choice(choices)

    def registers(self, count, avoid=()):
        """Different ones, and often those that the engine borrows or borrows to get them back."""
        chosen = []
        while len(chosen) < count:
            register = self.random.choice(self.pick(BORROWED, BORROWED, (0, 1, 16, 30), range(31)))
            if register not in chosen and register not in avoid:
                chosen.append(register)
        return chosen

    def vector(self):
        return self.random.choice(self.pick(BORROWED, range(32)))

    def set(self, register, value, **note):
        value %= 1 << 64
        self.add(f"movz x{register}, {value & 0xffff}", **note)
        for shift in 16, 32, 48:
            if value >> shift & 0xffff:
                self.add(f"movk x{register}, {value >> shift & 0xffff}, lsl {shift}")

    def target(self, alignment=1):
        """An address in the arena, often with a tag."""
        tag = self.pick(0, 0, self.random.randrange(256))
        return tag << 56 | ARENA + self.random.randrange(0, DATA_BYTES, alignment)

    def base_for(self, register, offset, alignment=1):
        """Returns the register, or now and then the stack pointer."""
        if 64 <= offset < DATA_BYTES and offset % alignment == 0 and self.random.random() < 0.3:
            return SP
        self.set(register, self.target(alignment) - offset)
        return register

    def immediate_forms(self, instruction, base, offset, forms):
        form = self.random.choice(forms)
        if form == "offset":
            base = self.base_for(base, offset)
            self.access(f"{instruction}, [{name(base)}, {offset}]", base, offset)
        else:
            moved = offset if form == "pre" else 0
            self.set(base, self.target() - moved)
            operand = f"[x{base}, {offset}]!" if form == "pre" else f"[x{base}], {offset}"
            self.access(f"{instruction}, {operand}", base, moved)

    # Each of the following writes a few instructions.

    def arithmetic(self):
        a, b, c, d = (self.registers(1)[0] for _ in range(4))
        condition, v = self.random.choice(CONDITIONS), self.vector()
        self.add(self.pick(
            f"adds x{a}, x{b}, x{c}", f"sbcs w{a}, w{b}, w{c}", f"madd x{a}, x{b}, x{c}, x{d}",
            f"msub x{a}, x{b}, x{c}, x{d}", f"eor x{a}, x{b}, x{c}, ror 13", f"rbit x{a}, x{b}",
            f"csinv x{a}, x{b}, x{c}, {condition}", f"ccmp x{a}, x{b}, 5, {condition}",
            f"extr x{a}, x{b}, x{c}, 7", f"bfi x{a}, x{b}, 9, 20", f"movk x{a}, 77, lsl 32",
            f"add x{a}, sp, w{b}, uxtw", f"subs x{a}, x{b}, 100", f"udiv x{a}, x{b}, x{c}",
            f"fmov d{v}, x{a}", f"fmov x{a}, v{v}.d[1]", f"umov w{a}, v{v}.h[3]",
            f"ins v{v}.s[1], w{a}", f"dup v{v}.2d, x{a}", f"scvtf d{v}, x{a}, 3",
            f"fcvtzs x{a}, d{v}", f"fmul d{v}, d{self.vector()}, d{self.vector()}",
            f"add v{v}.4s, v{self.vector()}.4s, v{self.vector()}.4s", f"mrs x{a}, nzcv",
            f"mrs x{a}, fpsr", "nop", "hint 34", "dmb ish", "isb", f"prfm pldl1keep, [x{a}, 8]",
            f"prfm pstl2strm, [x{a}, x{b}]", "prfm pldl1keep, literals"))

    def state(self):
        a, = self.registers(1)
        self.set(a, self.random.randrange(4) << 22)
        self.add(f"msr fpcr, x{a}")
        if "dit" in self.features:
            self.add(f"msr dit, {self.pick(0, 1)}")

    def data_register(self, register):
        """A load or store, and the logarithm of its size."""
        if self.random.random() < 0.3:
            kind = self.random.choice("bhsdq")
            return f"{self.pick('ld', 'st')}r {kind}{self.vector()}", SIZES[kind]
        text, size = self.pick(("ldr x", 3), ("str x", 3), ("ldr w", 2), ("str w", 2),
                               ("ldrb w", 0), ("strb w", 0), ("ldrh w", 1), ("strh w", 1),
                               ("ldrsb x", 0), ("ldrsh w", 1), ("ldrsw x", 2))
        return f"{text}{register}", size

    def single(self):
        data, base = self.registers(2)
        instruction, size = self.data_register(data)
        if self.pick(True, False):
            self.immediate_forms(instruction, base, self.random.randrange(-256, 256),
                                 ("offset", "pre", "post"))
        else:
            offset = self.pick(0, self.random.randrange(64), self.random.randrange(4096)) << size
            self.immediate_forms(instruction, self.pick(base, data), offset, ("offset",))

    def indexed(self):
        base, index = self.registers(2)
        instruction, size = self.data_register(self.registers(1)[0])
        extend, shift = self.random.choice(list(EXTENDS)), self.pick(0, size)
        narrow = extend.endswith("w")
        value = self.random.randrange(0 if extend == "uxtw" else -2**31, 2**31)
        self.set(index, self.random.getrandbits(32) << 32 | value % 2**32 if narrow else value)
        self.set(base, self.target() - (value << shift))
        self.access(f"{instruction}, [x{base}, {'w' if narrow else 'x'}{index}, {extend} {shift}]",
                    base, index=index, extend=EXTENDS[extend], shift=shift)

    def pair(self):
        a, b, base = self.registers(3)
        verb, kind = self.pick("ldp", "stp", "ldp", "stp", "ldnp", "stnp"), self.pick(*"xxwsdq")
        size = SIZES[kind]
        if verb == "ldp" and self.random.random() < 0.2:
            verb, kind, size = "ldpsw", "x", 2
        self.immediate_forms(f"{verb} {kind}{a}, {kind}{b}", base,
                             self.random.randrange(-64, 64) << size,
                             ("offset",) if "n" in verb else ("offset", "pre", "post"))

    def push_and_pop(self):
        a, b = self.registers(2)
        self.access(f"stp x{a}, x{b}, [sp, -16]!", SP, -16)
        self.arithmetic()
        self.access("ldp x{}, x{}, [sp], 16".format(*self.registers(2)), SP)

    def relative(self):
        a, = self.registers(1)
        offset = self.random.randrange(0, LITERAL_BYTES - 16, 4)
        load = self.pick(f"ldr x{a}", f"ldr w{a}", f"ldrsw x{a}",
                         f"ldr {self.pick(*'sdq')}{self.vector()}")
        self.add(f"{load}, literals + {offset}", form=ABSOLUTE, offset=LITERALS + offset)
        distance = self.random.randrange(-500_000, 500_000)
        self.add(f"{self.pick('adr', 'adrp')} x{self.registers(1)[0]}, literals + {distance}")

    def structure(self):
        base, step = self.registers(2)
        count, first = self.random.randint(1, 4), self.vector()
        verb = self.pick("ld", "st")
        number, shape, lane = self.pick((count, "8h", ""), (1, "8b", ""), (count, "s", "[2]"))
        suffix = "r" if verb == "ld" and not lane and number == count and self.pick(0, 1) else ""
        vectors = ", ".join(f"v{(first + at) % 32}.{shape}" for at in range(count))
        self.set(base, self.target())
        self.access(f"{verb}{number}{suffix} {{{vectors}}}{lane}, [x{base}]"
                    + self.pick("", f", x{step}"), base)

    def ordered(self):
        a, b, base = self.registers(3)
        choices = [f"ldar x{a}", f"stlrh w{a}", f"ldarb w{a}"]
        if "atomics" in self.features:
            even, other = (self.pick(*set(range(0, 30, 2)) - {base & ~1}),
                           self.pick(*{14, 16, 18} - {base & ~1}))
            choices += [f"ldaddal x{a}, x{b}", f"ldsminh w{a}, w{b}", f"swpl w{a}, w{b}",
                        f"stset x{a}", f"casal x{a}, x{b}",
                        f"casp x{even}, x{even + 1}, x{other}, x{other + 1}",
                        f"caspa w{other}, w{other + 1}, w{even}, w{even + 1}"]
        offset = 0
        instruction = self.random.choice(choices)
        if "ilrcpc" in self.features and self.random.random() < 0.2:
            instruction = self.pick(f"ldapur x{a}", f"stlur w{a}", f"ldapursh x{a}", f"ldapr x{a}")
            offset = self.random.randrange(-256, 256) if "ur" in instruction else 0
        self.set(base, self.target(16) - offset)
        self.access(f"{instruction}, [x{base}{f', {offset}' if offset else ''}]", base, offset)

    def cache_operation(self):
        base, = self.registers(1)
        self.set(base, self.target() | 2048)
        if self.pick(True, False):
            self.add(f"dc zva, x{base}", form=ZEROED_BLOCK, base=base)
        else:
            self.add(f"{self.pick('dc cvau', 'dc civac', 'ic ivau')}, x{base}")

    def exclusive(self):
        """A loop in one of the shapes that compilers give it, which may decide not to store."""
        value, other, status, base, decision = self.registers(5)
        shape = self.pick("straight", "taken", "rotated", "far" if self.kind == "any" else "taken")
        stores = shape == "far" or self.random.random() < 0.8
        load, store = self.pick(
            (f"ldaxr x{value}", f"stlxr w{status}, x{value}"),
            (f"ldxrh w{value}", f"stxrh w{status}, w{value}"),
            (f"ldxp x{value}, x{other}", f"stxp w{status}, x{other}, x{value}"))
        self.set(base, ARENA + EXCLUSIVES + self.random.randrange(0, 256, 16))
        self.set(decision, stores)
        first = len(self.notes)
        retry, storing, done = self.label(), self.label(), self.label()

        def write_load():
            self.place(retry)
            self.access(f"{load}, [x{base}]", base)
            self.add(f"adds x{value}, x{value}, 3")

        def write_store():
            self.place(storing)
            self.add(f"{store}, [x{base}]", form=RELATIVE * stores, base=base)
            self.add(f"cbnz w{status}, {retry}")
            self.add(f"b {done}")

        if shape == "rotated":
            self.add(f"b {retry}")
            write_store()
        write_load()
        for _ in range(40 * (shape == "far")):
            self.add("nop")
        if shape in ("taken", "rotated"):
            self.add(self.pick(f"cbnz x{decision}, {storing}", f"tbnz x{decision}, 0, {storing}"))
            self.add("clrex")
            self.add(f"b {done}")
        else:
            self.add(f"cbz w{decision}, {done}")
        if shape != "rotated":
            write_store()
        self.place(done)
        self.notes[first].group = len(self.notes) - first
        for note in self.notes[first:]:
            note.ignored = bits(value, other, status) | FLAGS

    def scalable_arithmetic(self):
        a, b = self.registers(2)
        z, y, p = self.vector(), self.vector(), self.random.randrange(8)
        if self.pick(True, False):
            self.add(f"movprfx z{z}, z{y}")
            self.add(self.pick(f"cpy z{z}.d, p{p}/m, x{a}", f"insr z{z}.s, w{a}"))
        self.add(self.pick(
            f"whilelo p{self.random.randrange(16)}.h, w{a}, w{b}", f"index z{z}.d, x{a}, x{b}",
            f"cntp x{a}, p{p}, p{self.random.randrange(16)}.b", f"incw x{a}", f"dup z{z}.s, w{a}",
            f"lastb x{a}, p{p}, z{z}.d", f"eor z{z}.d, z{z}.d, z{y}.d", f"addvl x{a}, x{b}, 3",
            f"cmphi p{self.random.randrange(16)}.b, p{p}/z, z{z}.b, z{y}.b", "setffr",
            f"rdffr p{p}.b", f"prfb pldl1keep, p{p}, [x{a}, 1, mul vl]"))

    def scalable_access(self):
        base, index = self.registers(2)
        first, p = self.vector(), self.random.randrange(8)
        memory = self.random.randrange(4)
        element, count = self.random.randint(memory, 3), 1
        verb = self.pick("ld1", "st1", "ld1s" if element > memory else "ld1", "ldnt1", "stnt1",
                         "ld2", "st3", "ld4", "ld1r", "ld1rq")
        if verb not in ("ld1", "st1", "ld1s", "ld1r"):
            element, count = memory, int(verb[2]) if verb[2].isdigit() else 1
        vectors = ", ".join(f"z{(first + at) % 32}.{'bhsd'[element]}" for at in range(count))
        instruction = f"{verb}{'bhwd'[memory]} {{{vectors}}}, p{p}{'/z' * (verb[0] == 'l')}"
        if verb == "ld1r":
            offset = self.random.randrange(64) << memory
            self.immediate_forms(instruction, base, offset, ("offset",))
        elif self.pick(True, False):
            value = self.random.randrange(-1000, 1000)
            self.set(index, value)
            self.set(base, self.target() - (value << memory))
            self.access(f"{instruction}, [x{base}, x{index}, lsl {memory}]", base, index=index,
                        shift=memory)
        elif verb == "ld1rq":
            self.immediate_forms(instruction, base, self.random.randrange(-8, 8) * 16, ("offset",))
        else:
            self.at_multiple(instruction, base, self.random.randrange(-8, 8) * count,
                             8 >> element - memory)

    def at_multiple(self, instruction, base, multiple, eighths):
        """The length of a vector is not known here, so the code makes up for the offset."""
        helper, = self.registers(1, [base])
        self.set(base, self.target(2))
        self.add(f"cntd x{helper}")
        if multiple:
            factor, = self.registers(1, [base, helper])
            self.set(factor, multiple * eighths)
            self.add(f"msub x{base}, x{helper}, x{factor}, x{base}")
        self.access(f"{instruction}, [x{base}, {multiple}, mul vl]", base,
                    eighths=multiple * eighths)

    def scalable_register(self):
        register, eighths = self.pick((f"z{self.vector()}", 8),
                                      (f"p{self.random.randrange(16)}", 1))
        self.at_multiple(f"{self.pick('ldr', 'str')} {register}", self.registers(1)[0],
                         self.random.randrange(-256, 256), eighths)

    def authenticated(self):
        """Keys differ from run to run, so a register is ignored while it holds a signature."""
        pointer, modifier = self.registers(2)
        key, signed, there = self.pick("a", "b"), bits(pointer), self.label()
        if self.pick(True, False):
            offset = self.random.randrange(-512, 512) * 8
            self.set(pointer, self.target() - offset)
            self.add(f"pacdz{key} x{pointer}")
            self.access(f"ldra{key} x{modifier}, [x{pointer}, {offset}]{self.pick('', '!')}",
                        pointer, offset, ignored=signed)
        else:
            verb, operand = self.pick("br", "blr"), self.pick(f", x{modifier}", ", sp", "")
            self.add(f"adr x{pointer}, {there}")
            self.add(f"paci{'z' * (not operand)}{key} x{pointer}{operand}")
            self.add(f"{verb}a{key}{'z' * (not operand)} x{pointer}{operand}", ignored=signed)
            self.add("udf 1")
            self.place(there)
        self.set(pointer, 5, ignored=signed)

    def signed_return(self):
        function, after, key = self.label(), self.label(), self.pick("a", "b")
        self.add(f"bl {function}")
        self.add(f"b {after}", ignored=bits(30))
        self.place(function)
        self.add(f"paci{key}sp")
        if self.pick(True, False):
            self.add(f"reta{key}", ignored=bits(30))
        else:
            self.add(f"auti{key}sp", ignored=bits(30))
            self.add("ret")
        self.place(after)
        self.add("adr x17, literals", ignored=bits(30))
        self.set(30, 9, ignored=bits(30))
        self.add("pacia1716")
        self.add("autia1716", ignored=bits(17))

    def nested(self, most):
        self.depth += 1
        for _ in range(self.random.randint(1, most)):
            self.step()
        self.depth -= 1

    def skip(self):
        a, = self.registers(1)
        after = self.label()
        self.add(self.pick(f"b.{self.random.choice(CONDITIONS)} {after}", f"b.al {after}",
                           f"cb{self.pick('z', 'nz')} {self.pick(*'wx')}{a}, {after}",
                           f"tb{self.pick('z', 'nz')} x{a}, {self.random.randrange(64)}, {after}"))
        self.nested(3)
        self.place(after)

    def loop(self):
        counter, again = COUNTERS + 8 * self.depth, self.label()
        a, b = self.registers(1) + self.registers(1)
        self.set(a, self.random.randint(2, 3))
        self.access(f"str x{a}, [sp, {counter}]", SP, counter)
        self.place(again)
        self.nested(4)
        self.access(f"ldr x{b}, [sp, {counter}]", SP, counter)
        self.add(f"subs x{b}, x{b}, 1")
        self.access(f"str x{b}, [sp, {counter}]", SP, counter)
        self.add(self.pick(f"b.ne {again}", f"cbnz x{b}, {again}"))

    def tight_loop(self):
        count, base, data = self.registers(3)
        again = self.label()
        self.set(count, self.random.randint(1, 12))
        self.set(base, self.target())
        self.place(again)
        self.access(f"ldr x{data}, [x{base}], 8", base)
        self.add(f"sub x{count}, x{count}, 1")
        self.add(f"cbnz x{count}, {again}")

    def indirect_target(self, label):
        a, = self.registers(1)
        self.add(f"adr x{a}, {label}")
        if self.random.random() < 0.2:
            self.add(f"orr x{a}, x{a}, 0x3c00000000000000")
        return a

    def indirect_jump(self):
        there = self.label()
        self.add(f"{self.pick('br', 'ret')} x{self.indirect_target(there)}")
        self.add("udf 2")
        self.place(there)

    def call(self):
        function = self.random.choice(self.functions)
        self.add(self.pick(f"bl {function}", None) or f"blr x{self.indirect_target(function)}")

    def function(self):
        label = self.label()
        self.in_function = True
        self.place(label)
        self.access("str x30, [sp, -16]!", SP, -16)
        self.nested(4)
        self.access("ldr x30, [sp], 16", SP)
        self.add("ret")
        self.in_function = False
        return label

    def system_call(self):
        close = 57
        self.set(8, close)
        self.set(0, -1)
        self.add("svc 0")

    def fault(self):
        """The handler goes on after it."""
        a, b, base = self.registers(3)
        self.set(base, GUARD)
        self.add(self.pick(f"ldp x{a}, x{b}, [x{base}], 16", f"str x{a}, [x{base}, 8]!", "brk 7",
                           "udf 3", f"ldr x{base}, [x{base}]", f"ldxr x{a}, [x{base}]"))

    def untraceable(self):
        a, = self.registers(1)
        if "sve" in self.features and self.pick(True, False):
            self.set(a, self.target())
            self.add("index z5.d, 0, 1")
            self.add(f"ld1d z{self.vector()}.d, p1/z, [x{a}, z5.d]")
        else:
            self.set(a, self.pick(8, CODE + 2))  # the handler goes on at x30
            self.add(f"blr x{a}")

    def step(self):
        kinds = [(self.arithmetic, 12), (self.single, 8), (self.indexed, 5), (self.pair, 5),
                 (self.relative, 3), (self.structure, 2), (self.ordered, 4), (self.exclusive, 3),
                 (self.push_and_pop, 1), (self.cache_operation, 1), (self.tight_loop, 1),
                 (self.indirect_jump, 2), (self.state, 1)]
        if "sve" in self.features:
            kinds += [(self.scalable_arithmetic, 4), (self.scalable_access, 5),
                      (self.scalable_register, 1)]
        if "paca" in self.features:
            kinds += [(self.authenticated, 2), (self.signed_return, 1)]
        if self.depth < 2:
            kinds += [(self.skip, 4)] + [(self.loop, 1), (self.call, 2)] * (not self.in_function)
        if self.kind != "smooth":
            kinds += [(self.fault, 0.7), (self.system_call, 0.5)]
        if self.kind == "any":
            kinds += [(self.untraceable, 0.3)]
        writers, weights = zip(*kinds)
        self.random.choices(writers, weights)[0]()

    def dump_registers(self):
        for register in range(31):
            offset = REGISTER_DUMP + 8 * register
            self.access(f"str x{register}, [sp, {offset}]", SP, offset)
        self.set(0, ARENA + VECTOR_DUMP)
        for vector in range(32):
            if "sve" in self.features:
                self.access(f"str z{vector}, [x0, {vector}, mul vl]", 0, eighths=8 * vector)
            else:
                self.access(f"str q{vector}, [x0, {16 * vector}]", 0, 16 * vector)

    def body(self):
        start = self.label()
        self.add(f"b {start}")
        self.functions = [self.function() for _ in range(4)]
        self.place(start)
        for _ in range(STEPS):
            self.step()
        self.dump_registers()

    def initial_state(self):
        lines = ["msr fpsr, xzr", "msr nzcv, xzr"]
        lines += [f"movi v{vector}.16b, {7 * vector + 1}" for vector in range(32)]
        if "sve" in self.features:
            lines += [f"index z{vector}.s, {vector - 16}, 3" for vector in range(32)]
            lines += [f"ptrue p{p}.{'bhsd'[p % 4]}, {('all', 'vl3')[p % 3 == 2]}"
                      for p in range(16)]
            lines += ["setffr"]
        return lines + [f"mov x{register}, {1001 * register}" for register in range(31)]

    def text(self):
        self.body()
        kept = [f"{kind}{first}, {kind}{first + 1}" for kind, firsts in
                (("x", range(19, 30, 2)), ("d", range(8, 16, 2))) for first in firsts]
        return "\n".join([
            ".arch armv8.5-a+sve", ".quad entry, body, body_end, end, notes", ".org 64",
            "literals:", *(f".quad {self.random.getrandbits(64)}" for _ in range(32)),
            "entry:", *(f"stp {pair}, [sp, -16]!" for pair in kept),
            f"mov x0, {ARENA}", f"add x1, x0, {SAVED_STACK - ARENA}", "mov x2, sp", "str x2, [x1]",
            "mov sp, x0", *self.initial_state(),
            "body:", *self.lines, "body_end:",
            "msr fpcr, xzr", "msr dit, 0" * ("dit" in self.features),
            f"add x1, sp, {SAVED_STACK - ARENA}", "ldr x2, [x1]", "mov sp, x2",
            *(f"ldp {pair}, [sp], 16" for pair in reversed(kept)), "ret", "end:", "notes:",
            *(NOTE_TEXT.format(*vars(note).values()) for note in self.notes), ""])


def generate(seed, kind, path, features=FEATURES, compiler="gcc"):
    source, linked = path.with_suffix(".s"), path.with_suffix(".elf")
    source.write_text(Generator(seed, kind, features).text())
    subprocess.run([compiler, "-nostdlib", "-static", "-Wa,--fatal-warnings",
                    f"-Wl,-N,--no-warn-rwx-segments,--build-id=none,-Ttext={CODE:x},-e{CODE}",
                    source, "-o", linked], check=True)
    image = linked.read_bytes()
    first_segment, = struct.unpack_from("32xQ", image)
    offset, size = struct.unpack_from("8xQ16xQ", image, first_segment)
    path.write_bytes(image[offset:offset + size])
