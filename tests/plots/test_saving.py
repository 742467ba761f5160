# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio.zczseq.plots.saving import save_picture
from matplotlib.figure import Figure


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_name_gives_the_format(tmp_path, name, start):
    save_picture(Figure(), tmp_path / name, overwrite=False)
    assert (tmp_path / name).read_bytes().startswith(start)
    with pytest.raises(FileExistsError):
        save_picture(Figure(), tmp_path / name, overwrite=False)


def test_a_figure_that_fails_leaves_the_old_picture(tmp_path):
    (tmp_path / "a.svg").write_text("old")
    figure = Figure()
    figure.suptitle(r"$\unknown$")
    with pytest.raises(ValueError, match="unknown"):
        save_picture(figure, tmp_path / "a.svg", overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
