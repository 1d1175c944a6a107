"""The README and docs/ are true to the code: links, names and examples."""

import gc

import pytest

from tests.docs.checks import check_example, check_link, check_span
from tests.docs.inputs import write_inputs
from tests.docs.pages import INDEX, ROOT, Page, indexed, manual
from tests.docs.running import run_page

PAGES = manual() + [Page(path) for path in sorted(ROOT.glob("models/*/README.md"))]


def faults(page, scratch):
    checks = [(link, check_link, page, link) for link in page.links()]
    checks += [(span, check_span, span) for span in page.spans()]
    checks += [(example.place, check_example, example, scratch) for example in page.examples()]
    found = []
    for subject, check, *arguments in checks:
        try:
            check(*arguments)
        except Exception as error:
            found.append(f"{subject}: {error!r}")
    return found


def page_of(folder, text):
    (folder / "page.md").write_text(f"# A `made-up` page\n\n{text}\n")
    return Page(folder / "page.md")


def block(language, text, mark=""):
    return f"{mark}\n```{language}\n{text}\n```\n"


def test_the_index_lists_every_page():
    assert {INDEX, *indexed()} == set(ROOT.glob("docs/**/*.md"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_names_and_examples_fit_the_code(page, tmp_path):
    assert faults(page, tmp_path) == []


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_the_examples_run(tmp_path, monkeypatch):
    """One test, since a reader's folder keeps what the earlier pages built."""
    write_inputs(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HWGEN_DATA", str(tmp_path / "data"))
    done = set()
    for page in manual():
        run_page(page, done)
    gc.collect()  # a component that an example only showed would warn in a later test
    assert {"build", "verify", "predict", "evaluate", "tune"} <= {words[1] for words in done}
    assert (tmp_path / "patient/update.bin").is_file()


SKIP = "<!-- not run: it trains -->"


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("[a](missing.md)", "no missing.md"),
        ("![a](missing.png)", "no missing.png"),
        ("[a](#a-made-up-page) [b](page.md#another)", "no heading #another"),
        ("`hwgen/flow` `hwgen/nothing.py`", "no hwgen/nothing.py"),
        ("`hwgen.Design.load` `hwgen.Design.open(path)`", "no attribute 'open'"),
        ("`hwgen.tables.read_samples`", "has moved"),
        ("`--pes 4` `--pez 4`", "no command has --pez"),
        ("`hwgen verify --pes 4`", "verify has no --pes"),
        ("`python benchmarks/compare.py --fast`", "has no --fast"),
        (block("sh", "hwgen data get mitdb", SKIP), "no command get"),
        (block("sh", "hwgen train infant-fnn", SKIP), "MissingParameter"),
        (block("sh", "hwgen train infant-fnn --out m \\\n --epochs many", SKIP), "integer"),
        (block("sh", "hwgen models", "<!-- not run `train`: it trains -->"), "fits no command"),
        (block("sh", "python benchmarks/nothing.py"), "no nothing.py"),
        (block("sh", "pip install '.[nothing]'"), "no extra nothing"),
        (block("sh", "make nothing"), "make has no nothing"),
        (block("sh", "hwgn build"), "nothing checks hwgn"),
        (block("bash", "hwgen build"), "nothing checks bash"),
        (block("python", "from hwgen.graph import nothing", SKIP), "nothing"),
        (block("python", "from hwgen.graph import run\nrun(fast=True)", SKIP), "fast"),
        (block("toml", 'name = "n"\nepoch = 1'), "InputError"),
        (block("toml", '[pins]\nuart = "A1"'), "InputError"),
    ],
)
def test_a_wrong_page_is_noticed(text, fault, tmp_path):
    [found] = faults(page_of(tmp_path, text), tmp_path)
    assert fault in found


@pytest.mark.parametrize(
    ("language", "text", "fault"),
    [
        ("sh", "hwgen build infant-fnn --target ecp6", "ecp6"),
        ("sh", "hwgen predict infant-fnn missing.csv --output o.csv", "missing.csv"),
        ("python", "import hwgen\nhwgen.Design.load('nowhere')", "nowhere"),
    ],
)
def test_a_wrong_example_fails_unless_it_is_marked(language, text, fault, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page_of(tmp_path, block(language, text, SKIP)), set())
    with pytest.raises(Exception, match=rf"(?s){fault}.*page\.md:4"):
        run_page(page_of(tmp_path, block(language, text)), set())
