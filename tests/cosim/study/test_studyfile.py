import codecs
import contextlib
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.errors import InputError
from cosim.study.definition import Study, define
from cosim.study.studyfile import as_toml, read_study

CLEAN = """scenarios = ["corridor", "my/Köln.sumocfg"]
planners = ["glosa", "sumo-glosa"]
shares = [0.3, 1.0]
seeds = 5
"""
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("studies") / "study.toml"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_study(path)

    return read


def test_the_smallest_study(read):
    study = read(CLEAN)
    assert study.scenarios == ("corridor", "my/Köln.sumocfg")
    assert (study.planners, study.shares, study.seeds) == (("glosa", "sumo-glosa"), (0.3, 1), (1, 2, 3, 4, 5))


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" ", "\xa0"),
        "# A title; 30%, 1,5, 2\n\n" + CLEAN.replace("\n", " \t\n\n"),
        CLEAN.replace("0.3, 1.0", '"30%", "100 %"'),
        CLEAN.replace("0.3, 1.0", "0.3,1"),
        CLEAN.replace("= 5", "= [1,2, 3,4, 5]"),
        CLEAN.replace('"glosa"', '" glosa "'),
    ],
    ids=lambda saved: "form",
)
def test_a_study_as_people_save_it_reads_like_the_clean_one(read, saved):
    assert read(saved) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("shares", "sahres", "no key 'sahres'. Did you mean 'shares'"),
        ("seeds", "SEEDS", "Did you mean 'seeds'"),
        ("0.3, 1.0", "30", "For 30%, write 0.3"),
        ("0.3, 1.0", "30%", 'line 3.*in quotes: "30%"'),
        ("0.3, 1.0", "0,3; 1,0", "line 3.*commas between items"),
        ("0.3, 1.0", "0,1, 1,0", "Line 3.*decimal commas"),
        ("[0.3, 1.0]", "0,3", "decimals with a point"),
        ("0.3, 1.0", '"0,3"', "share is '0,3'"),
        ("0.3, 1.0", "0.3, '30%'", "0.3 twice"),
        ("0.3, 1.0", "nan", "share is nan"),
        ("0.3, 1.0", "true", "Give a number"),
        ("0.3, 1.0", "", "shares.*empty"),
        ("seeds = 5", "scales = [1,2, 1,5]", "decimal commas"),
        ("seeds = 5", "scales = [120]", "such as 1.2"),
        ("seeds = 5", "seeds = 0", "count from 1"),
        ("seeds = 5", "seeds = 2.5", "count from 1"),
        ("seeds = 5", "seeds = 10_000_000_000", "limit is 100,000"),
        ("seeds = 5", "seeds = 5\nseeds = 6", "line 5.*each key once"),
        ("seeds = 5", "calm = True", "small letters"),
        ("seeds = 5", "calm = 'no'", "calm is 'no'"),
        ("seeds = 5", "format = 2\nnovelty = 1", "format 2, newer than 1. Upgrade"),
        ("scenarios", "My study\nscenarios", "line 1.*# before a title"),
        ("scenarios", "[settings]\nscenarios", "names no scenario"),
        ('"glosa"', "“glosa”", "straight quotes"),
        ("my/", "my\\", "paths with /"),
        ("my/", "my\\new", "paths with /"),
        (CLEAN, "<configuration/>", "use cosim compare"),
        pytest.param(CLEAN, "a = " + "[" * 5000, "not valid TOML", id="deep"),
        pytest.param(CLEAN, "#" * 2_000_000, "limit for a study", id="long"),
    ],
)
def test_a_mistake_is_named_in_one_line(read, old, new, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(CLEAN.replace(old, new))
    assert "study.toml" in str(caught.value) and "\n" not in str(caught.value)


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match=r"line 1\). Save it as UTF-8"):
        read(CLEAN.encode("cp1252"))


names = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=12)
scalars = st.integers() | st.floats() | st.booleans() | st.text(max_size=8)
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner, max_size=3)
)
studies = st.fixed_dictionaries(
    {"scenarios": st.lists(names, min_size=1, max_size=3, unique=True)},
    optional={
        "shares": st.lists(st.integers(0, 100).map(lambda n: n / 100), min_size=1, max_size=4, unique=True),
        "seeds": st.lists(st.integers(0, 2**31 - 1), min_size=1, max_size=4, unique=True),
        "calm": st.booleans(),
        "sweep": st.dictionaries(names, st.lists(st.integers() | names, max_size=3), max_size=2),
    },
)


@seeded
@given(studies, st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.sampled_from(["\n", "\r\n"]))
def test_what_is_written_is_what_is_read(read, keys, encoding, newline):
    study = read(as_toml(keys).replace("\n", newline).encode(encoding))
    for key, value in keys.items():
        assert getattr(study, key) == (tuple(value) if isinstance(value, list) else value)


@seeded
@given(st.sampled_from(list(Study.model_fields)), values)
def test_any_value_under_any_key_is_taken_or_refused_in_one_line(key, value):
    try:
        study = define(tomllib.loads(as_toml({"scenarios": "corridor", key: value})))
    except InputError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert all(0 <= share <= 1 for share in study.shares) and study.seeds and min(study.scales) > 0


@seeded
@given(
    st.integers(0, len(CLEAN)), st.integers(0, 5), st.binary(max_size=4) | st.text(max_size=3).map(str.encode)
)
def test_a_damaged_file_never_gives_another_kind_of_error(read, at, dropped, put):
    with contextlib.suppress(InputError):
        assert read(CLEAN.encode()[:at] + put + CLEAN.encode()[at + dropped :]).scenarios
