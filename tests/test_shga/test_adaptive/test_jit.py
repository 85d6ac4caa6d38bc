import pytest

from shga._adaptive.jit import compiled


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_numba_cache_is_written_anew(tmp_path, monkeypatch, pattern):
    def double(x):
        return 2 * x

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert compiled(double)(2) == 4
    (damaged,) = tmp_path.rglob(pattern)
    damaged.write_bytes(b"")
    assert compiled(double)(3) == 6
    again = compiled(double)
    assert (again(4), sum(again.stats.cache_hits.values())) == (8, 1)
