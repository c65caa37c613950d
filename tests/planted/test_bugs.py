import runpy

from support import ROOT


def test_every_bug_still_has_one_place_to_go():
    bugs = runpy.run_path(str(ROOT / "tests" / "planted" / "plant.py"))["BUGS"]
    assert bugs
    assert [what for file, what, right, _ in bugs if (ROOT / file).read_text().count(right) != 1] == []
