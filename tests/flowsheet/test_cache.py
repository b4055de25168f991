from flowsheet import cache


def test_a_damaged_entry_is_a_miss(tmp_path, monkeypatch):
    monkeypatch.setenv("FLOWSHEET_CACHE", str(tmp_path))
    cache.write("kind", "../key", b"contents")
    assert cache.read("kind", "../key") == b"contents"
    assert cache.read("kind", "another") is None
    (entry,) = (tmp_path / "kind").iterdir()
    entry.write_bytes(entry.read_bytes()[:-1])
    assert cache.read("kind", "../key") is None


def test_a_folder_that_cannot_be_written_is_no_error(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FLOWSHEET_CACHE", str(tmp_path / "file"))
    cache.write("kind", "key", b"contents")
    assert cache.read("kind", "key") is None
