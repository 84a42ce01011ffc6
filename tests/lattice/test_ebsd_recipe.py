"""The code of docs/ebsd.md, on files with each mark of a point that was not indexed."""

import doctest
import io
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

PAGE = Path(__file__).parents[2] / "docs" / "ebsd.md"
DOWN, RIGHT = np.indices((10, 20)).reshape(2, -1)
XY, BAND, ONES = np.c_[RIGHT, DOWN] / 2, RIGHT // 5, np.ones(200)


def run_page(file, reader, crystals):
    """Run the page from its imports to its figures, with another file."""
    scope = {}
    for example in doctest.DocTestParser().get_examples(PAGE.read_text("utf-8")):
        code = example.source
        if "plt.subplots" in code:
            return scope
        if "= read_ang(file)" in code:
            scope["file"], code = file, code.replace("read_ang", reader)
        exec(code.replace("{1: COPPER}", crystals), scope)


def bands(twin):
    """Return the angles of four bands: a parent, its twin and twice another grain."""
    parent, other = (Rotation.random(1, seed) for seed in (0, 1))
    twinned = parent * Rotation.from_rotvec(twin, degrees=True)
    return Rotation.concatenate([parent, twinned, other, other])[BAND].as_euler("ZXZ")


def as_file(columns, header):
    file = io.StringIO()
    np.savetxt(file, np.column_stack(columns), "%.5f", "\t", header=header, comments="")
    return io.StringIO(file.getvalue())


@pytest.mark.parametrize(
    ("real_phase", "column", "mark"),
    [(0, [0, 1, 2], x) for x in (4 * np.pi, 0, 4)] + [(0, 6, -1), (1, 7, 0)],
)
def test_marks_in_ang_files(real_phase, column, mark):
    euler = bands([60 / 3**0.5] * 3)
    rows = np.column_stack([euler, XY, ONES, ONES, real_phase * ONES])
    rows[np.ix_(BAND == 3, np.ravel(column))] = mark
    page = run_page(as_file([rows], "# GRID: SqrGrid"), "read_ang", "{1: COPPER}")
    widths = np.array([2.5, 2.5, 3])  # the last grain grows by one step
    assert page["sizes"] == pytest.approx(2 * np.sqrt(widths * 5 / np.pi))
    assert page["edges"]["length"][page["is_twin"]].sum() == pytest.approx(5)


def test_phases_of_a_ctf_file_stay_apart():
    phase = np.where(DOWN < 2, 0, 1 + (BAND == 3))
    euler = np.degrees(bands([0, 86.3, 0])) * (phase > 0)[:, None]
    header = "Channel Text File\nPhases\t2\nPhase\tX\tY\tEuler1\tEuler2\tEuler3\tBC"
    file = as_file([phase, XY, euler, ONES], header)
    page = run_page(file, "read_ctf", "{1: MAGNESIUM, 2: COPPER}")
    assert page["sizes"] == pytest.approx([2 * np.sqrt(2.5 * 4.5 / np.pi)] * 4)
    assert page["is_twin"].mean() == pytest.approx(1 / 3)
