import os
from pathlib import Path

import pytest

import mixsieve
from mixsieve_service.process.settings import Settings
from mixsieve_worker.compiler import provide_cache

# Nobody can make a folder here, not even root.
NOWHERE = Path(os.devnull) / "folder"


@pytest.fixture
def read_only_install(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setattr(mixsieve, "__file__", str(NOWHERE / "__init__.py"))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: NOWHERE)


def test_a_read_only_install_caches_in_the_data_directory(read_only_install, tmp_path):
    provide_cache(Settings(data_dir=tmp_path))
    assert Path(os.environ["NUMBA_CACHE_DIR"]).samefile(tmp_path / "compiled")


def test_with_no_lasting_place_it_caches_in_a_private_folder(read_only_install):
    provide_cache(Settings(data_dir=NOWHERE))
    assert Path(os.environ["NUMBA_CACHE_DIR"]).stat().st_mode & 0o777 == 0o700
