import numpy as np
import pytest
from bs4 import BeautifulSoup

from samlib import book


def line(figure, value):
    figure.subplots().plot([0, 1], [0, len(str(value))])


def test_text_stays_text_and_one_frame_shows():
    nasty = '"><script>alert(1)</script>'
    figure = book.slider(line, ["a", nasty], label=nasty, alt=nasty, start=1, fmt="{}")
    page = BeautifulSoup(figure._repr_html_(), "html.parser")
    assert page.find("script") is None
    assert page.output.text == nasty
    assert ["display:none" in image["style"] for image in page.find_all("img")] == [True, False]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_an_oversized_slider_is_refused():
    def static(figure, seed):
        figure.figimage(np.random.default_rng(seed).random((500, 700)))

    with pytest.raises(ValueError, match="over 1 MB"):
        book.slider(static, range(4), label="seed", alt="Static")
