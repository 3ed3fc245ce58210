import re

import lesson_tests
import numpy as np


def lead_at_if_at_right_angles(angle_deg, lead_i, lead_ii):
    return lead_i * np.cos(np.radians(angle_deg)) + lead_ii * np.sin(np.radians(angle_deg))


class TestLesson(lesson_tests.LessonTests):
    name = "00_start_here"
    wrong_answers = {
        "lead_iii": lambda lead_i, lead_ii: lead_i - lead_ii,
        "lead_at": lead_at_if_at_right_angles,
    }

    def test_the_map_lists_every_lesson(self, lesson):
        listed = re.findall(r"^\| \[.*?\]\((\w+\.ipynb)\)", lesson.notebook.cells[-1].source, re.M)
        assert listed == [path.name for path in lesson_tests.PATHS[1:]]

    def test_the_st_segment_does_what_the_text_says(self, lesson):
        assert lesson["resting_st_uv"].idxmax() in ("V2", "V3")
        inflation_s, beat = lesson["patient"].inflation_s, lesson["typical_beat"]
        st = slice(210, 230)  # about 60 ms after the J point
        v3, v6, iii = (
            (beat(inflation_s + 120, lead) - beat(inflation_s - 10, lead))[st].mean()
            for lead in ("V3", "V6", "III")
        )
        assert v3 > 100 and iii < 0 and abs(v6) < v3 / 2

    def test_one_download_is_offered(self, lesson, tmp_path, monkeypatch):
        monkeypatch.setenv("ECGLIB_DATA", str(tmp_path))
        cells = lesson.notebook.cells
        start = next(n for n, cell in enumerate(cells) if "offer_recordings" in cell.source)
        names = dict(lesson.names)
        printed = "".join(lesson.run(cell.source, names) for cell in cells[start : start + 2])
        assert re.findall(r"ecglib fetch (\w+)", printed) == ["lessons"]
        assert "Stored result" in printed
