import io

from fraggraph.cli.progress import Display
from fraggraph.pipeline.folder import Folder, as_json


def test_time_left_follows_the_pace_of_this_run_alone(tmp_path):
    folder = Folder(tmp_path)
    sizes = {"old": 1000, "a": 100, "b": 100, "c": 100, "d": 100}
    batches = {"shortlists": list(sizes), "exported": list(sizes)}
    folder.write(folder.plan, as_json({"batches": batches, "sizes": sizes, "compounds": [""] * 1400}))

    def finish(batch):
        for step in batches:
            folder.write(folder.work / step / batch, b"")

    finish("old")
    display = Display(folder, io.StringIO())
    assert display.line(0).startswith("1000 of 1400 compounds done, time left not yet known")
    finish("a")
    display.line(500)
    finish("b")
    assert display.line(530) == "1200 of 1400 compounds done, about 60 s left"
    folder.progress("rank", "c").write_text("50")
    assert 1200 < int(display.line(540).split()[0]) < 1250
