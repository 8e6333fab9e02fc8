"""Fetches from Debian's archive with a private apt state, so the machine's own stays as it is."""
import os
import pathlib
import subprocess

CACHE = pathlib.Path(os.environ.get("XDG_CACHE_HOME", pathlib.Path.home() / ".cache"), "mrcprof")


def private_apt(kind: str, release: str = "", architecture: str = "") -> list[str]:
    """An apt-get for `deb` or `deb-src`, of this machine's release unless another is named."""
    targets = subprocess.check_output(
        ["apt-get", "indextargets", "--format", "$(REPO_URI) $(RELEASE)", "Label: Debian"],
        text=True)
    site, own_release = min(line.split() for line in targets.splitlines())
    state = CACHE / f"apt-{kind}-{release or own_release}{architecture and '-'}{architecture}"
    (state / "lists/partial").mkdir(parents=True, exist_ok=True)
    (state / "sources.list").write_text(
        f"{kind} [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] {site} "
        f"{release or own_release} main\n")
    apt = ["apt-get", "-qq", f"-oDir::Etc::SourceList={state}/sources.list",
           "-oDir::Etc::SourceParts=-", f"-oDir::State::Lists={state}/lists",
           f"-oDir::Cache={state}", "-oDir::State::status=/dev/null", "-oAPT::Sandbox::User=root"]
    if architecture:
        apt += [f"-oAPT::Architecture={architecture}", f"-oAPT::Architectures={architecture}"]
    subprocess.run([*apt, "update"], check=True)
    return apt
