"""Compiled code and its cache."""


def test_a_damaged_cache_of_compiled_code_is_passed_over(tmp_path, monkeypatch):
    from numba.core import config

    from climate._core.jit import compiled

    def double(x):
        return 2 * x

    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    compiled(double)(1)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert compiled(double)(4) == 8 and index.stat().st_size
