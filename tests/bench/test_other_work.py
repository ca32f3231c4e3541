"""A table of times is marked when strangers used the processors, and not for the benchmark's own programs."""

from types import SimpleNamespace

import pytest
from support import ROOT


@pytest.mark.parametrize(("own_seconds", "marked"), [(160, False), (100, True)])
def test_only_other_work_marks_a_table(monkeypatch, capsys, tmp_path, own_seconds, marked):
    monkeypatch.syspath_prepend(ROOT / "bench")
    from harness import load, report

    now = SimpleNamespace(wall=0, ticks=5000, own=0)
    system = SimpleNamespace(sysconf=lambda _: 100, times=lambda: (0, 0, now.own, 0, now.wall), cpu_count=lambda: 2)
    stat = SimpleNamespace(read_text=lambda: f"cpu  {now.ticks} 0 0 99999")
    monkeypatch.setattr(load, "Path", lambda _: stat)
    monkeypatch.setattr(load, "time", SimpleNamespace(monotonic=lambda: now.wall))
    for module in (load, report):
        monkeypatch.setattr(module, "os", system)

    tables = report.Report(tmp_path, docs=False)
    now.wall, now.ticks, now.own = 100, 5000 + 16200, own_seconds
    tables.times("any", ["seconds"], [[1.0]])
    assert ("unreliable" in capsys.readouterr().out) == marked
