"""Programs that do what has broken other profilers, and check themselves while they are traced."""
import ctypes.util
import os
import subprocess

import pytest

from live_target import (FORCED, SYS_PERF_EVENT_OPEN, attached, both_sources, finish, needs_agent,
                         needs_ptrace, needs_root, ready, was_traced)

pytest_plugins = ["harm_fixtures"]
pytestmark = needs_agent

SCENARIOS = {
    "blocking": "all",
    "processes": "large_fork no_stray_child daemon_forks_twice spawn fork_from_threads "
                 "exec_with_signals_blocked exec_with_empty_environment exec_from_thread "
                 "main_thread_exits",
    "descriptors": "reuse_all lowest_is_free",
    "loader": "allocate plugins",
    "unwinder.cc": "exceptions cancellation backtraces",
    "signals": "blocks_all uses_all own_profiler changes_ids waits_for_any small_alternate_stack "
               "jumps_out jumps_out_keeping_mask nested_on_alternate_stack "
               "edits_context nested_handlers restarts_calls dies_of_its_fault",
    "signal_stacks": "tiny_stack tiny_stack_after_fork freed_stack shared_stack small_coroutines "
                     "keyed_stack reports_its_own disarms many_due_at_once",
    "stacks": "swaps_contexts minimal_thread red_zone overflow",
    "instructions": "locked vdso floating_point_state restartable_sequences",
    "generated": "writable_code flips_protection two_views maps_over patches_ahead "
                 "patches_own_text execute_only ends_at_a_hole",
    "sandbox": "changes_root drops_privileges unshares lowers_limits strict_seccomp killing_filter "
               "forbids_the_cycle_counter",
}
every_scenario = pytest.mark.parametrize(
    "name, scenario", [(name, one) for name, all in SCENARIOS.items() for one in all.split()])


@pytest.fixture
def check_profiled(mrcprof, report):
    def check(source, *command, **options):
        done = mrcprof("record", *source, "--", *command, **options)
        assert done.stdout == "ok\n", done.stderr
        assert was_traced(report()), done.stderr
    return check


@every_scenario
def test_natively(target, plugins, tmp_path, name, scenario):
    output = subprocess.check_output([target(name), scenario], env=plugins, cwd=tmp_path)
    assert output == b"ok\n"


@both_sources
@every_scenario
def test_launched(check_profiled, target, plugins, source, name, scenario):
    check_profiled(source, target(name), scenario, env=plugins)


@needs_ptrace
@every_scenario
def test_attached(build, report, target, plugins, tmp_path, name, scenario):
    environment = plugins | {"TARGET_WAITS": "1"}
    with ready([target(name), scenario], env=environment, cwd=tmp_path) as process:
        with attached(build / "mrcprof", process.pid, tmp_path / "mrcprof.data"):
            finish(process, "\n")
    assert was_traced(report())


@both_sources
@pytest.mark.parametrize("how", ["linked", "preloaded"])
@pytest.mark.parametrize("allocator", ["jemalloc", "tcmalloc_minimal"])
def test_other_allocators(check_profiled, target, plugins, source, allocator, how):
    library = ctypes.util.find_library(allocator) or pytest.skip(f"lib{allocator} is missing")
    if how == "linked":
        check_profiled(source, target("loader", f"-l:{library}"), "plugins", env=plugins)
    else:
        check_profiled(source, target("loader"), "plugins", env=plugins | {"LD_PRELOAD": library})


@both_sources
def test_address_sanitizer(check_profiled, target, source):
    check_profiled(source, target("loader", "-fsanitize=address"), "allocate")


@both_sources
def test_perf_events_denied(build, report, target, tmp_path, source):
    output = subprocess.check_output(
        [target("sandbox"), "deny", str(SYS_PERF_EVENT_OPEN), build / "mrcprof", "record", *source,
         "--", target("stacks"), "red_zone"], cwd=tmp_path)
    assert output == b"ok\n" and was_traced(report())


@needs_root
def test_no_writable_shared_memory_folder(build, report, target, tmp_path):
    script = 'mount -t tmpfs -o ro none /dev/shm && exec "$@"'
    if subprocess.run(["unshare", "-m", "true"]).returncode:
        pytest.skip("mount namespaces are not allowed")
    output = subprocess.check_output(
        ["unshare", "-m", "sh", "-c", script, "sh", build / "mrcprof", "record", *FORCED, "--",
         target("stacks"), "red_zone"], cwd=tmp_path)
    assert output == b"ok\n" and was_traced(report())


def test_environment_of_a_privileged_program_names_no_output(build, target, tmp_path):
    """Linked against the agent, which is the only way into a program in secure mode."""
    if os.getuid() != 0 or os.statvfs(tmp_path).f_flag & os.ST_NOSUID:
        pytest.skip("needs root and a file system that honours setgid")
    plain = target("stacks", "-Wl,--no-as-needed", str(build / "libmrcprof-preload.so"),
                   f"-Wl,-rpath,{build}")
    privileged = tmp_path / "privileged"
    privileged.write_bytes(plain.read_bytes())
    os.chown(privileged, 0, 65534)
    privileged.chmod(0o2755)
    for program, output in (plain, tmp_path / "obeyed"), (privileged, tmp_path / "ignored"):
        subprocess.run([program, "red_zone"], env={"MRCPROF_OUTPUT": str(output)}, check=True)
    assert (tmp_path / "obeyed").exists() and not (tmp_path / "ignored").exists()
