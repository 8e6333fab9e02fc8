"""The shared-memory protocols are right under a weak memory order, and only with their barriers."""
import os
import subprocess

import pytest

pytestmark = pytest.mark.skipif(not os.path.exists("/usr/include/relacy"),
                                reason="relacy-dev is missing")


@pytest.fixture(scope="module")
def checker(root, tmp_path_factory):
    folder, model = tmp_path_factory.mktemp("model"), root / "tests/programs/memory_model"
    subprocess.run(["gcc", "-c", "-g", "-D_GNU_SOURCE", f"-I{root}", f"-I{root}/include",
                    "-fsanitize=thread", "-fno-pie", model / "scenarios.c",
                    root / "protocol/ring.c"], cwd=folder, check=True)
    # The included files call much that no scenario reaches.
    subprocess.run(["g++", "-O1", "-w", "-U_FORTIFY_SOURCE", "-no-pie", model / "checker.cc",
                    "scenarios.o", "ring.o", "-Wl,--unresolved-symbols=ignore-all", "-o",
                    "checker"], cwd=folder, check=True)
    return folder / "checker"


def check(checker, scenario, *relaxed):
    """Gives the verdict, and the function of each atomic operation that has an order."""
    done = subprocess.run([checker, scenario, *relaxed], capture_output=True, text=True)
    assert done.returncode in (0, 1), done
    sites, verdict = done.stdout.splitlines()
    names = subprocess.check_output(["addr2line", "-fe", checker, *sites.split()], text=True)
    return verdict.split(" after ")[0], dict(zip(sites.split(), names.splitlines()[::2]))


def test_protocols_hold_and_need_their_orders(checker):
    """One test, so that the checker is compiled once."""
    verdict, sites = check(checker, "ring")
    assert verdict == "SUCCESS" and len(sites) == 7
    unneeded = [function for site, function in sites.items()
                if check(checker, "ring", site)[0] == "SUCCESS"]
    # The release of a ring that was found full matters only to a third writer.
    assert unneeded == ["ring_begin"]

    for scenario, functions in ("mailboxes", ["advance", "serve"]), (
            "disconnection", ["hold", "sender_let_go", "sender_disconnect"]):
        verdict, sites = check(checker, scenario)
        assert verdict == "SUCCESS", scenario
        for function in functions:
            relaxed = [site for site in sites if sites[site] == function]
            assert relaxed and check(checker, scenario, *relaxed)[0] != "SUCCESS", function
