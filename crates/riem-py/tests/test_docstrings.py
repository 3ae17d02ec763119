"""The reference of each function and estimator names its parameters, and its example gives what it shows."""

import doctest
import inspect
import re

import numpy as np
import pytest
import riem
import riem.estimators

FUNCTIONS = [item for item in map(vars(riem).get, riem.__all__) if inspect.isfunction(item)]
ESTIMATORS = [getattr(riem.estimators, name) for name in riem.estimators.__all__]
documented = pytest.mark.parametrize("item", FUNCTIONS + ESTIMATORS, ids=lambda item: item.__name__)


@documented
def test_the_parameters_are_those_of_the_signature(item):
    section = re.search(r"Parameters\n-+\n(.*?)\n\n\w+\n-+\n", inspect.getdoc(item), re.DOTALL)[1]
    heads = [line.split(" : ")[0] for line in section.splitlines() if line and not line.startswith(" ")]
    assert sorted(re.findall(r"\w+", " ".join(heads))) == sorted(inspect.signature(item).parameters)


@documented
def test_the_example_gives_what_it_shows(item):
    names = {"np": np, "riem": riem, item.__name__: item}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(item), names, item.__name__, None, None)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0
