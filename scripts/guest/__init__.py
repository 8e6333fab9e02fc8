"""Runs the tests on Debian's arm64 kernel, in QEMU."""
