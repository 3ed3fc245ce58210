import re

import lesson_tests
import numpy as np


class TestLesson(lesson_tests.LessonTests):
    name = "01_signal_to_beats"
    wrong_answers = {
        "heart_rate_bpm": lambda beats, fs: 60 * fs / np.diff(beats).mean(),
        "st_level": lambda x, qrs_on, qrs_off, fs: x[qrs_off + round(0.06 * fs)] - x[qrs_on],
        "wave_end": lambda w, lobe, fraction: lobe + np.argmax(w[lobe:] < fraction * w[lobe]),
    }

    def test_the_strip_holds_an_ectopic_beat_and_it_is_the_one_rejected(self, lesson):
        assert lesson["truth"].ectopic.any()
        assert (lesson["normal"] == ~lesson["truth"].ectopic).all()

    def test_fast_wander_breaks_the_spline_and_slow_wander_does_not(self, lesson):
        titles = [lesson["draw_noise"](kind, 150).get_suptitle() for kind in lesson["NOISES"]]
        slow_uv, fast_uv = (int(re.search(r"off by (\d+)", title)[1]) for title in titles[:2])
        assert slow_uv < 15 and fast_uv > 100

    def test_only_electrode_motion_fools_the_detector(self, lesson):
        titles = {kind: lesson["draw_noise"](kind, 400).get_suptitle() for kind in lesson["NOISES"]}
        true = f"{len(lesson['true_s'])} beats found"
        fooled = [kind for kind, title in titles.items() if not title.startswith(true)]
        assert fooled == ["electrode motion, 1 to 15 Hz"]

    def test_the_beats_of_e0103_are_found(self, lesson, real_data):
        real_data("edb/e0103")
        assert lesson["hits"] > 0.995 * max(len(lesson["expert"]), len(lesson["hour"].beats))
