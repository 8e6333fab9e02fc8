"""`mrcprof loops` on MLIR as tools write it, on tiles and packed rows, and in real caches.

Each kernel in MLIR has a twin in the loop language, which the brute force runs.
"""
import json
import pathlib
import runpy
import types

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]
oracle = types.SimpleNamespace(**runpy.run_path(str(ROOT / "scripts" / "loops_oracle.py")))


@pytest.fixture
def loops(mrcprof):
    def run(kernel, sizes, *options, status=0):
        done = mrcprof("loops", "-", "--format", "json", *options, *oracle.set_option(sizes),
                       input=kernel, status=status)
        assert "isl" not in done.stderr
        return done.stderr if status else {**json.loads(done.stdout), "stderr": done.stderr}
    return run


def intervals_of(twin, **sizes):
    return oracle.intervals(oracle.trace(twin, sizes))


def function(body, arguments="%A: memref<?xf64>, %n: index"):
    return f"func.func @f({arguments}) {{\n{body}\nreturn\n}}\n"


LOAD = "%x = affine.load %A[%i] : memref<?xf64>"


@pytest.mark.parametrize("name", ["0", "%0", "v0"])
def test_a_numbered_value_is_a_parameter(loops, name):
    kernel = function("%0 = memref.load %S[] : memref<index>\n"
                      f"affine.for %i = 0 to %0 {{\n{LOAD}\n}}",
                      "%A: memref<?xf64>, %S: memref<index>")
    assert loops(kernel, {})["accesses_formula"] == "v0 + 1"
    assert loops(kernel, {name: 64})["data_lines"] == 9


@pytest.mark.parametrize("operation, result", [
    ("arith.divsi", lambda a: int(a / 4)), ("divi_signed", lambda a: int(a / 4)),
    ("arith.floordivsi", lambda a: a // 4), ("arith.ceildivsi", lambda a: -(-a // 4)),
    ("arith.remsi", lambda a: a - 4 * int(a / 4)), ("arith.shrsi", lambda a: a >> 4),
    ("arith.shli", lambda a: a << 4), ("arith.minsi", lambda a: min(a, 4))])
@pytest.mark.parametrize("n", [39, 121])
def test_arithmetic_in_a_bound(loops, operation, result, n):
    kernel = function(f"""%c4 = arith.constant 4 : index
        %c50 = arith.constant 50 : index
        %0 = arith.subi %n, %c50 : index
        %1 = {operation} %0, %c4 : index
        affine.for %i = -200 to %1 {{\n{LOAD}\n}}""")
    assert loops(kernel, {"n": n})["accesses"] == 200 + result(n - 50)


def test_a_computed_size_can_still_be_set_itself(loops):
    kernel = function(f"""%c2 = arith.constant 2 : index
        %half = arith.divui %n, %c2 : index
        affine.for %i = 0 to %half {{\n{LOAD}\n}}""")
    assert loops(kernel, {"half": 40})["accesses"] == loops(kernel, {"n": 81})["accesses"] == 40


OLD = """#map0 = affine_map<(d0) -> (d0)>
module attributes {llvm.target_triple = "x86_64-unknown-linux-gnu"}  {
  global_memref "private" @weights : memref<64xf64>
  llvm.func @printf(!llvm.ptr<i8>, ...) -> !llvm.i32
  func private @sqrt(f64) -> f64
  func @main(%arg0: i32, %arg1: !llvm.ptr<ptr<i8>>) -> i32 {
    %c30_i32 = constant 30 : i32
    %0 = alloc() : memref<64x64xf64>
    call @kernel(%c30_i32, %0) : (i32, memref<64x64xf64>) -> ()
    return %c30_i32 : i32
  }
  func @kernel(%arg0: i32, %arg1: memref<64x64xf64>) {
    %c1 = constant 1 : index
    %0 = index_cast %arg0 : i32 to index
    %1 = subi %0, %c1 : index
    %2 = alloca() : memref<1xf64>
    affine.for %arg2 = 0 to %1 {
      affine.for %arg3 = 0 to #map0(%arg2) {
        call @S0(%arg3, %arg1, %arg2, %2) : (index, memref<64x64xf64>, index, memref<1xf64>) -> ()
      } {scop.parallelizable}
      %3 = call @next(%arg2) : (index) -> index
      call @S0(%3, %arg1, %c1, %2) : (index, memref<64x64xf64>, index, memref<1xf64>) -> ()
    }
    return
  }
  func private @next(%arg0: index) -> index {
    %c1 = constant 1 : index
    %0 = addi %arg0, %c1 : index
    return %0 : index
  }
  func private @S0(%arg0: index, %arg1: memref<64x64xf64>, %arg2: index, %arg3: memref<1xf64>) \
attributes {scop.stmt} {
    %0 = affine.load %arg1[symbol(%arg0), symbol(%arg2)] : memref<64x64xf64>
    %1 = get_global_memref @weights : memref<64xf64>
    %2 = load %1[%arg0] : memref<64xf64>
    %3 = call @sqrt(%2) : (f64) -> f64
    affine.store %3, %arg3[0] : memref<1xf64>
    return
  }
}"""
OLD_TWIN = """for i in 0 .. n - 1 { for j in 0 .. i { read A[j, i]; read w[j]; write s[0]; }
    read A[i + 1, 1]; read w[i + 1]; write s[0]; }"""


def test_the_older_syntax_with_a_function_for_each_statement(loops):
    assert loops(OLD, {"arg0": 30})["intervals"] == intervals_of(OLD_TWIN, n=30)
    assert loops(OLD, {}, "--function", "main")["intervals"] == intervals_of(OLD_TWIN, n=30)


@pytest.mark.parametrize("body, rest, message", [
    ("func.call @g() : () -> ()", "memref.global @h : memref<8xf64>", "has no body for @g"),
    ("func.call @g(%A) : (memref<?xf64>) -> ()", "", "has no body for @g"),
    ("func.call @f(%A, %n) : (memref<?xf64>, index) -> ()", "", "@f calls itself"),
    ("scf.if %n {\nfunc.call @g() : () -> ()\n}", "func.func @g() {\nreturn\n}", "may touch"),
    ("func.call @g(%n) : (index) -> ()", "func.func @g() {\nreturn\n}", "takes 0 arguments"),
    ("func.call @g0() : () -> ()", "".join(
        f"func.func @g{k}() {{\n" + f"func.call @g{k + 1}() : () -> ()\n" * 2 * (k < 40) + "}\n"
        for k in range(41)), "limit of 16 MiB")], ids=lambda text: text[:20])
def test_a_call_that_cannot_be_followed_is_refused(loops, body, rest, message):
    kernel = function(f"affine.for %i = 0 to %n {{\n{LOAD}\n{body}\n}}") + rest
    assert message in loops(kernel, {}, status=1)


def test_a_call_that_cannot_reach_the_arrays_is_warned_of(loops):
    kernel = function(f"affine.for %i = 0 to %n {{\n{LOAD}\nfunc.call @g() : () -> ()\n}}")
    assert "@g has no body" in loops(kernel, {})["stderr"]
    assert loops(kernel.replace("@g", "@expf"), {})["stderr"] == ""


def either_load(condition):
    return function(f"""%c9 = arith.constant 9 : index
        %true = arith.constant true
        affine.for %i = 0 to %n {{\n{LOAD}\n{condition}
        %r = scf.if %c -> (f64) {{
            %y = affine.load %A[%i + 16] : memref<?xf64>
            scf.yield %y : f64
        }} else {{
            %y = affine.load %A[0] : memref<?xf64>
            %z = affine.load %A[%i] : memref<?xf64>
            scf.yield %y : f64
        }}\n}}""")


def either_twin(condition):
    return f"""for i in 0 .. n {{ read A[i];
        if {condition} {{ read A[i + 16]; }} else {{ read A[0]; read A[i]; }} }}"""


BELOW_9 = "%a = arith.cmpi slt, %i, %c9 : index\n"


@pytest.mark.parametrize("condition, twin", [
    *((f"%c = arith.cmpi {name}, %i, %c9 : index", f"i {sign} 9") for name, sign in
      dict(eq="==", ne="!=", sle="<=", sgt=">").items()),
    ('%c = cmpi "sge", %i, %c9 : index', "i >= 9"),
    (BELOW_9 + "%c = arith.xori %a, %true : i1", "i >= 9"),
    (BELOW_9 + "%b = arith.cmpi eq, %i, %c9 : index\n%c = arith.ori %a, %b : i1", "i <= 9"),
    (BELOW_9 + "%b = arith.cmpi sle, %i, %n : index\n%c = arith.andi %a, %b : i1", "i < 9")])
def test_an_affine_scf_if_is_followed(loops, condition, twin):
    result = loops(either_load(condition), {"n": 40})
    assert result["intervals"] == intervals_of(either_twin(twin), n=40)


@pytest.mark.parametrize("branch, twin", [("then", "i >= 0"), ("else", "i < 0")])
def test_a_condition_on_data_goes_as_asked(loops, branch, twin):
    kernel = either_load("%c = arith.cmpf olt, %x, %x : f64")
    assert "--branch then" in loops(kernel, {"n": 40}, status=1)
    result = loops(kernel, {"n": 40}, "--branch", branch)
    assert result["intervals"] == intervals_of(either_twin(twin), n=40)
    assert "not affine is taken" in result["stderr"]


def test_the_function_with_loops_is_chosen_whatever_its_name(loops):
    kernel = function(f"affine.for %i = 0 to %n {{\n{LOAD}\n}}").replace("@f", '@"a kernel"')
    timer = function("%x = affine.load %A[0] : memref<?xf64>")
    assert loops(timer + kernel, {"n": 40})["accesses"] == 40


def test_the_result_names_the_function_if_there_are_several(loops, mrcprof):
    setup = function(f"affine.for %i = 0 to %n {{\n{LOAD}\n}}").replace("@f", '@"set up"')
    module = setup + function("linalg.fill ins(%n : index) outs(%A : memref<?xf64>)")
    assert '<stdin>, function "set up":' in mrcprof("loops", "-", input=module).stdout
    for name in ("set up", '@"set up"'):
        assert loops(module, {}, "--function", name)["function"] == '"set up"'
    assert "function" not in loops(setup, {})


LOWERED = function("""%c0 = arith.constant 0 : index
    %c4 = arith.constant 4 : index
    %c9 = arith.constant 9 : index
    %c-1 = arith.constant -1 : index
    %one = arith.constant 1.0 : f64
    affine.for %k = 0 to %n {
        %d = arith.subi %k, %c9 : index
        %negative = arith.cmpi slt, %d, %c0 : index
        %mirrored = arith.subi %c-1, %d : index
        %dividend = arith.select %negative, %mirrored, %d : index
        %quotient = arith.divsi %dividend, %c4 : index
        %back = arith.subi %c-1, %quotient : index
        %floor = arith.select %negative, %back, %quotient : index
        %less = arith.cmpi slt, %k, %c9 : index
        %least = select %less, %k, %c9 : index
        %data = arith.select %less, %one, %one : f64
        affine.for %i = %floor to %least {
            affine.store %data, %A[%i + 3] : memref<?xf64>
        }
    }""")


def test_a_select_between_affine_values_is_followed(loops):
    twin = "for k in 0 .. n { for i in (k - 9) / 4 .. min(k, 9) { write A[i + 3]; } }"
    result = loops(LOWERED, {"n": 30}, "--caches", "64:1")
    assert result["parameters"] == {"n": 30}
    assert result["intervals"] == intervals_of(twin, n=30)
    assert result["caches"][0]["misses"] == set_associative_misses(
        [(i + 3) // 8 for k in range(30) for i in range((k - 9) // 4, min(k, 9))], 1, 1)


def test_a_parallel_loop_is_read_in_order(loops):
    kernel = function("""affine.parallel (%i, %j) = (0, 1) to (symbol(%n), min(symbol(%n), 20)) \
step (1, 2) {
        %x = affine.load %A[%j, %i] : memref<?x?xf64>\n}""", "%A: memref<?x?xf64>, %n: index")
    twin = "for i in 0 .. n { for j in 1 .. min(n, 20) step 2 { read A[j, i]; } }"
    assert loops(kernel, {"n": 27})["intervals"] == intervals_of(twin, n=27)


TILED = """params n, t; array a[n], b[n];
for i in 0 .. n / t { for j in 0 .. t { read a[i * t + j]; read b[j]; } }
for k in 0 .. n step t { read a[k]; }"""


def test_a_tile_size_comes_from_set(loops):
    assert loops(TILED, {"n": 100, "t": 12})["intervals"] == intervals_of(
        TILED.replace("step t", "step 12"), n=100, t=12)
    assert "t == 8" in loops(TILED, {"t": 8})["conditions"]
    assert "--set" in loops(TILED, {"n": 100}, status=1)


POINTS = function("""affine.for %i = 0 to %n {\naffine.for %j = 0 to WIDTH {
    %x = affine.load %P[%i, %j] : memref<?x2xf32>\n}\n}""",
                  "%P: memref<?x2xf32>, %n: index, %m: index")


def test_the_rows_of_a_memref_are_packed(loops):
    kernel = POINTS.replace("WIDTH", "2")
    assert loops(kernel, {})["data_lines_formula"] == "n/8"
    padded = loops(kernel, {}, "--layout", "padded")
    assert (padded["data_lines_formula"], padded["padded_arrays"]) == ("n", ["P"])


def test_rows_that_cannot_be_packed_are_padded_with_a_warning(loops):
    kernel = POINTS.replace("WIDTH", "%m")
    assert "pad each row" in loops(kernel, {})["stderr"]
    assert "can leave its row" in loops(kernel, {}, "--layout", "packed", status=1)
    assert loops(kernel, {"n": 64, "m": 2})["data_lines"] == 8


@pytest.mark.parametrize("name, sizes",
                         [("transpose", {"n": 21}), ("polybench/trisolv", {"n": 19})])
def test_packed_rows_equal_their_trace(loops, name, sizes):
    kernel = (ROOT / "examples" / "loops" / f"{name}.loop").read_text()
    assert loops(kernel, sizes, "--layout", "packed")["intervals"] == oracle.intervals(
        oracle.line_numbers(kernel, sizes, packed=True))
    assert "no known length" in loops(kernel, {}, "--layout", "packed", status=1)


def set_associative_misses(lines, sets, ways):
    held, misses = [[] for _ in range(sets)], 0
    for line in lines:
        misses += line not in held[line % sets]
        held[line % sets] = [line, *(old for old in held[line % sets] if old != line)][:ways]
    return misses


BRANCHING = """params n; array A[n, n], v[n];
for i in 0 .. n step 2 { write v[i]; for j in i .. min(i + 9, n) { read A[j, i]; read v[j / 2]; }
  for j in 0 .. i { if j < 5 { read A[i, n - 1 - j]; } else { read A[j, j]; } } read v[0]; }"""


@pytest.mark.parametrize("kernel, sizes, layout", [
    ((ROOT / "examples/loops/polybench/deriche.loop").read_text(), {"w": 24, "h": 32}, "padded"),
    ((ROOT / "examples/loops/matmul.loop").read_text(), {"n": 13}, "packed"),
    (BRANCHING, {"n": 29}, "padded")], ids=["deriche", "matmul", "branching"])
def test_caches_equal_a_plain_simulation(loops, kernel, sizes, layout):
    result = loops(kernel, sizes, "--layout", layout, "--caches", "512:1,1152:3,2K:8")
    lines = oracle.line_numbers(kernel, sizes, layout == "packed")
    assert [cache["misses"] for cache in result["caches"]] == [
        set_associative_misses(lines, *shape) for shape in ((8, 1), (6, 3), (4, 8))]


def test_an_open_size_is_as_large_as_the_subscripts_need(loops):
    kernel = function("""affine.for %i = 0 to %n {\naffine.for %j = 0 to %n {
        %x = affine.load %A[%j, %i] : memref<?x?xf64>\n}\n}""", "%A: memref<?x?xf64>, %n: index")
    lines = [(j * 20 + i) // 8 for i in range(20) for j in range(20)]
    assert loops(kernel, {"n": 20}, "--caches", "1K:2")["caches"][0]["misses"] == (
        set_associative_misses(lines, 8, 2))


@pytest.mark.parametrize("sizes, caches, status, message", [
    ({}, "32K:8", 2, "--caches needs every parameter set"), ({"n": 8}, "32K", 2, "ways"),
    ({"n": 8}, "32K:12", 2, "does not divide"), ({"n": 10**6}, "32K:8", 1, "raise --time-limit")])
def test_caches_that_cannot_be_simulated(loops, sizes, caches, status, message):
    kernel = "params n; array A[n]; for i in 0 .. n { for j in 0 .. n { read A[j]; } }"
    assert message in loops(kernel, sizes, "--caches", caches, "--time-limit", 0.3, status=status)
