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


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch, private_registries):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(PUBLIC[name]), dict(PACKAGES), name, None, 0
    )
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    "name", [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]
)
def test_a_function_explains_its_parameters_result_and_errors(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    assert [it for it in signature.parameters if it != "options" and f"{it}: " not in text] == []
    assert "Raises:" in text
    assert ("Returns:" in text) == (signature.return_annotation is not None)


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if inspect.isclass(thing)])
def test_every_method_has_a_docstring(name):
    members = {
        key: getattr(PUBLIC[name], key) for key in vars(PUBLIC[name]) if not key.startswith("_")
    }
    routines = {
        key: it for key, it in members.items() if inspect.isroutine(it) or isinstance(it, property)
    }
    assert [key for key, it in routines.items() if not it.__doc__] == []


@pytest.mark.parametrize(
    "job", ["simulate", "run", "solve", "evaluate", "redeploy", "compare", "tune"]
)
def test_help_lists_every_option(job):
    text = pydoc.render_doc(getattr(evo if job in evo.__all__ else experiments, job))
    names = {key.replace("-", "_") for key in keys_of(GROUPS[job])} - (
        {"scheduler"} if job in evo.__all__ else set()
    )
    assert {
        name for name in names if f" {name} (" not in text and f" {name}_ (" not in text
    } == set()


def test_help_on_a_decorator_is_about_that_decorator():
    text = pydoc.render_doc(evo.crossover)
    assert "problem, first, second, rng" in text
    assert "class Registry" not in text


def test_the_version_is_that_of_the_distribution():
    assert evo.__version__ == version("waterfront")
