"""A valid file with a few random edits gives a sound result or an InputError, never a crash."""

import functools
import math
import re
import tempfile
from pathlib import Path

import pandapower as pp
import pytest
from hypothesis import given
from hypothesis import strategies as st

import feederopt as fo
from tests import support

TABLE = """From,To,R (ohm),X (ohm),P (kW),Q (kvar),kV,Open
1,2,0.5,0.3,100,60,11,0
2,3,0.7,0.4,250.5,90,11,0
2,4,0.2,0.1,80,20,11,0
3,4,1.5,1.0,,,11,1
"""
STUDY = """network = "civanlar16"
switching = { mode = "shared", locked = ["5"], outages = ["2"], max_operations = 3 }
generators = { count = 1, max_kw = 500.0, power_factor = [0.9, 1.0] }
capacitors = { count = 1, step_kvar = 150 }
limits = { v_min = 0.9 }
objective = { loss = 1.0, voltage_deviation = 0.5 }
profile = { file = "day.csv", hours = 8 }
"""
TEXTS = {
    "net.csv": lambda: TABLE,
    "study.toml": lambda: STUDY,
    "day.csv": lambda: "hour,load,generation\n1,0.5,0\n2,1.0,0.8\n3,0.7,0.1\n",
    "case.m": lambda: re.sub(
        "%.*", "", (support.matpower_cases() / "case12da.m").read_text("utf-8")
    ),
    "net.json": functools.cache(lambda: pp.to_json(support.net("open_ring"))),
}
WORDS = ["", "0", "-1", "2", "1e30", "1e-30", "nan", "inf", "null", "true", "é", "\0"]
WORDS += [*"\n,;\"'[]{}%=."]
EDITS = st.lists(
    st.tuples(st.integers(0, 10**6), st.sampled_from(WORDS), st.booleans()), min_size=1, max_size=3
)


def damaged(text, edits):
    for place, word, is_aimed_at_a_number in edits:
        pattern = r"\d+\.?\d*" if is_aimed_at_a_number else r"\w+|\S|\n"
        tokens = list(re.finditer(pattern, text))
        token = tokens[place % len(tokens)]
        text = text[: token.start()] + word + text[token.end() :]
    return text


@pytest.mark.parametrize("name", TEXTS)
@given(edits=EDITS)
def test_a_damaged_file_gives_a_result_or_a_clear_error(name, edits):
    with tempfile.TemporaryDirectory() as folder:
        for companion in ("study.toml", "day.csv"):
            Path(folder, companion).write_text(TEXTS[companion](), encoding="utf-8")
        Path(folder, name).write_text(damaged(TEXTS[name](), edits), encoding="utf-8")
        try:
            study = fo.load_study(Path(folder, "study.toml" if name == "day.csv" else name))
            result = fo.solve(fo.FeederProblem.from_study(study), budget=50, cross_check=False)
        except fo.InputError as error:
            is_sound = len(str(error)) > 20
        else:
            is_sound = math.isfinite(result.objective) and bool(result.to_json())
        assert is_sound
