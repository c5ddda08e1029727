"""Reading a report's page."""

import html
import math
import re

from matplotlib.figure import Figure

import accelife as al
from accelife.reporting import blocks
from accelife.reporting.formulas import formula_lines


def writer(tmp_path, monkeypatch):
    """A function that gives a report's text. Its plots are made, but rendering them is left to the slower tests."""
    render = blocks.picture
    monkeypatch.setattr(blocks, "picture", lambda _, *texts: render(Figure((0.1, 0.1)), *texts))

    def write(fit, *arguments, **keywords):
        al.report(fit, tmp_path / "report.html", *arguments, **keywords)
        return text_of(tmp_path / "report.html")

    return write


def text_of(path):
    body = path.read_text(encoding="utf-8").partition("</head>")[2]
    text = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())
    assert "unexpectedly" not in text or "broken on purpose" in text
    return text


def in_order(text, *parts):
    places = [text.index(part) for part in parts]
    return places == sorted(places)


def printed_reliability(model, values, at, time):
    """S(t) by the formulas that a report prints."""
    scope = {**values, "t": time, "exp": math.exp, "ln": math.log, "sqrt": math.sqrt}
    scope |= {"Φ": lambda z: (1 + math.erf(z / math.sqrt(2))) / 2, "logit": lambda p: math.log(p / (1 - p))}
    for line in reversed(formula_lines(model)):
        line = re.sub(r"\[(\w+) = (\w+)\]", lambda found: str(int(at[found[1]] == found[2])), line)
        line = re.sub(r"\[(\w+)\]", lambda found: str(at[found[1]]), re.sub(r", in kelvin| eV/K", "", line))
        left, right = line.replace("²", "^2").replace("−", "-").replace("·", "*").replace("^", "**").split(" = ")
        value = eval(re.sub(r"√([\w.]+)", r"sqrt(\1)", re.sub(r"ln ([\w.]+)", r"ln(\1)", right)), scope)
        scope[left.removeprefix("ln ")] = math.exp(value) if left.startswith("ln ") else value
    return scope["S(t)"]
