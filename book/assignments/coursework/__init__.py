"""Tools that release and grade the assignments. The teaching guide describes their use.

``sources``, ``release`` and ``wheel`` need only the standard library, because the site is built
with them. Grading needs nbgrader.
"""


class CourseError(Exception):
    """A fault that the instructor can mend. The message says where it is."""
