"""Compiled code on disk: it is used again, never stale, and no fault of the disk fails a call."""

import errno
import os
import shutil
import sys
from importlib import import_module

import numba
import pytest

from tests.support import ROOT


class Installed:
    """A small method beside a copy of the compiled code that methods share."""

    def __init__(self, folder):
        self.folder = folder
        self.shared, self.method = folder / "copy_of/common/compiled", folder / "copy_of/method"
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "algorithms/common/compiled", self.shared, ignore=ignore)
        self.method.mkdir()
        (self.method / "constants.py").write_text("SLOT = 1")
        (self.method / "main.py").write_text(
            "from ..common.compiled import compilation, slot_masks\n"
            "from .constants import SLOT\n"
            "@compilation.entry_point\n"
            "def mask(): return slot_masks.bit(SLOT)"
        )

    def start(self):
        """Import it afresh, as a new process would."""
        self.unload()
        # Numba's types can be registered only once in a process.
        internals = import_module("lightgrove.algorithms.common.compiled.numba_internals")
        sys.modules["copy_of.common.compiled.numba_internals"] = internals
        return import_module("copy_of.method.main").mask

    def unload(self):
        for name in [name for name in sys.modules if name.startswith("copy_of")]:
            del sys.modules[name]

    def result_and_hits(self):
        mask = self.start()
        return mask(), len(mask.stats.cache_hits)

    def files(self, pattern="*.nb[ic]"):
        return list(self.folder.rglob(pattern))


@pytest.fixture
def installed(request, tmp_path, monkeypatch):
    place = getattr(request, "param", "beside")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen") if place == "chosen" else "")
    installed = Installed(tmp_path)
    if place == "home":  # as when the installation is read-only
        (installed.method / "__pycache__").touch()
    yield installed
    installed.unload()


def upgrade(path, old, new):
    """Installers may keep the dates of a release, which lie before the last compilation."""
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, (1e9, 1e9))


@pytest.mark.parametrize(
    ("installed", "place"),
    [("beside", "copy_of"), ("chosen", "chosen"), ("home", "home")],
    indirect=["installed"],
)
def test_the_cache_is_kept_until_the_method_or_a_shared_module_changes(installed, place):
    assert [installed.result_and_hits(), installed.result_and_hits()] == [(2, 0), (2, 1)]
    os.utime(installed.method / "constants.py")
    assert installed.result_and_hits() == (2, 1)
    upgrade(installed.method / "constants.py", "1", "2")
    assert installed.result_and_hits() == (4, 0)
    upgrade(installed.shared / "slot_masks.py", "(slot & 63)", "(slot + 1 & 63)")
    assert installed.result_and_hits() == (8, 0)
    assert [path.relative_to(installed.folder).parts[0] for path in installed.files()] == [place] * 2


def refuse(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_truncated_file_is_replaced(installed, pattern, kept):
    installed.result_and_hits()
    [path] = installed.files(pattern)
    os.truncate(path, int(kept * path.stat().st_size))
    assert [installed.result_and_hits(), installed.result_and_hits()] == [(2, 0), (2, 1)]


def test_stale_and_damaged_files_that_cannot_be_removed_do_no_harm(installed, monkeypatch):
    installed.result_and_hits()
    monkeypatch.setattr("pathlib.Path.unlink", refuse(errno.EPERM))
    upgrade(installed.method / "constants.py", "1", "2")
    assert installed.result_and_hits() == (4, 0)
    for path in installed.files():
        os.truncate(path, 0)
    assert installed.result_and_hits() == (4, 0)


def test_a_full_disk_fails_no_call(installed, monkeypatch, caplog):
    monkeypatch.setattr(os, "replace", refuse(errno.ENOSPC))
    assert installed.result_and_hits() == (2, 0)
    assert "No space left" in caplog.text and not installed.files()


def test_a_folder_that_is_lost_after_the_import_fails_no_call(installed, caplog):
    mask = installed.start()
    shutil.rmtree(folder := installed.method / "__pycache__")
    folder.touch()
    assert mask() == 2 and "cannot be kept on disk" in caplog.text


@pytest.mark.parametrize("installed", ["home"], indirect=True)
def test_it_runs_with_no_folder_to_write_in(installed, caplog):
    (installed.folder / "home").touch()
    assert installed.result_and_hits() == (2, 0)
    assert "set NUMBA_CACHE_DIR" in caplog.text
