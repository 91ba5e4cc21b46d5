import os

import pytest

from reports.files import atomic_write, atomic_write_text


def test_a_file_is_whole_and_on_the_disk_before_it_takes_the_old_ones_place(tmp_path, monkeypatch):
    path, synced = tmp_path / "results.csv", []
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file).st_size, path.read_bytes())))
    with atomic_write_text(path) as file:
        file.write("µA\r\n")
    assert synced == [(5, b"old")]
    assert path.read_bytes() == "µA\r\n".encode()


def test_a_write_that_fails_leaves_the_old_file_and_no_other(tmp_path):
    path = tmp_path / "report.html"
    path.write_bytes(b"old")
    with pytest.raises(OSError, match="full"), atomic_write(path) as file:
        file.write(b"new")
        raise OSError("the disk is full")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]
