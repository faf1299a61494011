"""What `help()` says of each public name, and that its example runs."""

import doctest
import inspect
import pydoc
from importlib.metadata import version

import pytest

import evo
import experiments
import operators
import problems
from evo.settings import keys_of
from experiments.options import GROUPS

PACKAGES = {package.__name__: package for package in (evo, experiments, operators, problems)}
PUBLIC = {
    f"{key}.{name}": getattr(package, name)
    for key, package in PACKAGES.items()
    for name in package.__all__
}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
CLASSES = [name for name, value in PUBLIC.items() if inspect.isclass(value)]


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch, private_registries):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    example = doctest.DocTestParser().get_doctest(text, dict(PACKAGES), name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_its_parameters_result_and_errors(name):
    text = inspect.getdoc(PUBLIC[name])
    signature = inspect.signature(PUBLIC[name])
    parameters = [parameter for parameter in signature.parameters if parameter != "options"]
    assert [parameter for parameter in parameters if f"{parameter}: " not in text] == []
    assert "Raises:" in text
    assert ("Returns:" in text) == (signature.return_annotation is not None)


@pytest.mark.parametrize("name", CLASSES)
def test_every_method_has_a_docstring(name):
    undocumented = []
    for attribute in vars(PUBLIC[name]):
        if attribute.startswith("_"):
            continue
        member = getattr(PUBLIC[name], attribute)
        is_method = inspect.isroutine(member) or isinstance(member, property)
        if is_method and not member.__doc__:
            undocumented.append(attribute)
    assert undocumented == []


@pytest.mark.parametrize(
    "job", ["simulate", "run", "solve", "evaluate", "redeploy", "compare", "tune"]
)
def test_help_lists_every_option(job):
    names = {key.replace("-", "_") for key in keys_of(GROUPS[job])}
    if job in evo.__all__:
        text = pydoc.render_doc(getattr(evo, job))
        names.discard("scheduler")  # Only `experiments` can use a cluster.
    else:
        text = pydoc.render_doc(getattr(experiments, job))
    # An option whose name is a Python keyword gains an underscore.
    unlisted = {name for name in names if f" {name} (" not in text and f" {name}_ (" not in text}
    assert unlisted == set()


def test_help_on_a_decorator_is_about_that_decorator():
    text = pydoc.render_doc(evo.crossover)
    assert "problem, first, second, rng" in text
    assert "class Registry" not in text


def test_the_version_is_that_of_the_distribution():
    assert evo.__version__ == version("waterfront")
