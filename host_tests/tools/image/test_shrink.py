import traceback

import pytest

from beatkeeper.image.shrink import shrink

LIMITS = "from micropython import const\n\nLOW = const(-3)\nHIGH = const(2 - LOW)\nNAME = 'x'\n"


def run(source, path="firmware/user.py"):
    namespace = {}
    exec(compile(source, path, "exec"), namespace)
    return namespace


def shrunk(source, **others):
    sources = {f"firmware/{name}.py": text for name, text in others.items()}
    return shrink({"firmware/user.py": source, **sources})["firmware/user.py"]


def test_constants_of_other_modules_become_literals():
    source = shrunk(
        "from firmware.limits import LOW, HIGH as TOP\nvalue = LOW**2 * TOP\n", limits=LIMITS
    )
    assert run(source)["value"] == 45


def test_other_imports_stay():
    source = shrunk("from firmware.limits import LOW, NAME\n", limits=LIMITS)
    assert source == "from firmware.limits import NAME\n"


def test_a_constant_reached_through_its_module_is_inlined():
    assert "value = 5" in shrunk(
        "from firmware import limits\nvalue = limits.HIGH\n", limits=LIMITS
    )


@pytest.mark.parametrize(
    "function",
    [
        "def f(LOW):\n    return LOW\n",
        "f = lambda LOW: LOW\n",
        "def f(n):\n    LOW = n\n    return LOW\n",
        "def f(n):\n    return [LOW for LOW in [n]][0]\n",
        "def f(LOW):\n    return (lambda: LOW)()\n",
    ],
)
def test_a_parameter_or_local_may_be_named_like_a_constant(function):
    source = f"from firmware.limits import LOW\n{function}value = f(7), LOW\n"
    assert run(shrunk(source, limits=LIMITS))["value"] == (7, -3)


def test_an_assignment_to_a_constant_is_refused():
    with pytest.raises(SyntaxError, match="LOW"):
        shrunk("from firmware.limits import LOW\nLOW = 1\n", limits=LIMITS)


def test_a_traceback_keeps_its_function_and_line():
    source = '"""One.\n\nTwo."""\n\n# why\n'
    source += 'def _fail(\n    a,\n):\n    """Three."""\n\n    return 1 // a\n'
    with pytest.raises(ZeroDivisionError) as raised:
        run(shrunk(source))["_fail"](0)
    frame = traceback.extract_tb(raised.tb)[-1]
    assert (frame.name, frame.lineno) == ("_fail", 11)


def test_a_paired_assignment_builds_no_tuple():
    assert shrunk("a, b = 1, (2, 3)\n") == "a, b = 1, (2, 3)\n"


def test_a_subclass_does_not_overwrite_the_attributes_of_its_base():
    base = (
        "class Base:\n def __init__(self): self._hidden = 1\n def get(self): return self._hidden\n"
    )
    child = "class Child(Base):\n def put(self): self._other_one = 2\n"
    sources = shrink({"firmware/base.py": base, "firmware/child.py": child})
    assert "_other_one" not in sources["firmware/child.py"]
    instance = run("".join(sources.values()))["Child"]()
    instance.put()
    assert instance.get() == 1


def test_a_name_given_to_getattr_is_kept():
    source = "class A:\n def f(self):\n  self._value = 7\n  return getattr(self, '_value')\n"
    assert run(shrunk(source))["A"]().f() == 7


def test_parameters_are_renamed_unless_they_are_passed_by_name():
    source = shrunk(
        "def f(first, second, third):\n return [first * n + second + third for n in (1, 2)]\n"
        + "value = f(10, second=2, **{'third': 3})\n"
    )
    assert "first" not in source
    assert run(source)["value"] == [15, 25]
