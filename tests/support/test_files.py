import os

import pytest
from api_support import start_python

from hbbo_core.support.files import claimed, companion, write_atomically

KILLED_IN_MID_WRITE = """
    import resource, signal, sys
    from hbbo_core.support.files import write_atomically
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
    write_atomically(sys.argv[1], bytes(200))
"""


def test_the_next_write_uses_up_the_draft_that_a_kill_has_left(tmp_path):
    path = tmp_path / ("n" * 255)
    for _ in range(2):
        with start_python(KILLED_IN_MID_WRITE, path) as process:
            assert process.wait() < 0
    assert [draft.stat().st_size for draft in tmp_path.iterdir()] == [100]
    write_atomically(path, b"short")
    assert [(each, each.read_bytes()) for each in tmp_path.iterdir()] == [(path, b"short")]


def test_the_draft_of_another_writer_is_left_alone(tmp_path):
    path = tmp_path / "file"
    with claimed(draft := companion(path, "tmp")) as descriptor:
        os.write(descriptor, b"theirs")
        write_atomically(path, b"ours")
        assert (path.read_bytes(), os.path.getsize(draft)) == (b"ours", 6)
    assert [*tmp_path.iterdir()] == [path]


def test_a_link_in_the_drafts_place_is_not_followed(tmp_path):
    (victim := tmp_path / "victim").write_text("kept")
    os.symlink(victim, companion(tmp_path / "file", "tmp"))
    write_atomically(tmp_path / "file", b"new")
    assert victim.read_text() == "kept"


def test_a_claim_is_not_kept_alive_by_forked_workers(tmp_path):
    script = """
        import os, sys, time
        from hbbo_core.support.files import claimed
        with claimed(sys.argv[1]):
            if child := os.fork():
                print(child, flush=True)
            time.sleep(100)
    """
    with start_python(script, path := str(tmp_path / "lock")) as holder:
        child = int(holder.stdout.readline())
        try:
            with pytest.raises(BlockingIOError), claimed(path):
                pass
            holder.kill()
            holder.wait()
            with claimed(path):
                pass
        finally:
            os.kill(child, 9)
    assert not os.path.exists(path)
