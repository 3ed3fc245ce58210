import lesson_tests


class TestLesson(lesson_tests.LessonTests):
    name = "00_start_here"
    wrong_answers = {"lead_iii": lambda lead_i, lead_ii: lead_i - lead_ii}
