import lesson_tests
import numpy as np


class TestLesson(lesson_tests.LessonTests):
    name = "02_qrs_angles"
    wrong_answers = {
        "chord_slope": lambda x, n_u, n_d, fs: (x[n_d] - x[n_u]) / (n_d - n_u),
        "phi_u_on_paper": lambda up, chord, speed, gain: np.degrees(
            np.arctan(up * speed / gain) - np.arctan(chord * speed / gain)
        ),
        "phi_u_sd": lambda chord, chord_sd: np.degrees(np.arctan(chord_sd)),
        "flip_time": lambda time_s, phi_u_deg, beats: time_s[np.argmax(phi_u_deg < 90)],
    }

    def test_the_example_patient_flips_as_the_text_says(self, lesson):
        trend, patient = lesson["trend"], lesson["patient"]
        late = trend.time_s.between(patient.deflation_s - 30, patient.deflation_s)
        assert trend.phi_u_deg[trend.time_s < patient.inflation_s].median() > 160
        assert trend.phi_u_deg[late].median() < 20

    def test_record_324_flips_twice(self, lesson, real_data):
        real_data("stdb/324")
        real = lesson["real"].set_index("time_s").phi_u_deg
        assert min(real.loc[0:480].median(), real.loc[900:1300].median()) > 150
        assert max(real.loc[630:680].median(), real.loc[1460:1500].median()) < 60

    def test_only_the_tallest_peak_rule_flips_in_e0103(self, lesson, real_data):
        real_data("edb/e0103")
        naive, followed = lesson["naive"], lesson["followed"]
        assert naive.angle[naive.time_s.between(600, 700)].median() > 150
        assert naive.angle[naive.time_s.between(930, 1000)].median() < 30
        assert (followed.phi_u_deg[followed.time_s.between(930, 1000)] < 90).mean() < 0.05
