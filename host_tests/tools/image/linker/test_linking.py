"""Small programs, which must do the same once linked."""

import traceback
from textwrap import dedent

import pytest

from beatkeeper.device.sandbox import Sandbox
from beatkeeper.errors import InputError
from beatkeeper.image.linker.linking import link


def linked(**modules):
    sources = {f"firmware/{k.replace('__', '/')}.py": dedent(v) for k, v in modules.items()}
    return link({"firmware/__init__.py": "", **sources}, ["firmware.main"])


def main_of(program):
    return Sandbox(sources=program.sources).load("firmware.main")


def test_a_folder_becomes_one_module_and_namesakes_stay_apart():
    program = linked(
        main="from firmware.a import one, two\nvalue = one.get(), two.get(), len('x')\n",
        a__one="_size = 1\nclass Thing: n = 10\ndef get(): return _size + Thing.n + len('')\n",
        a__two="_size = 2\nclass Thing: n = 20\ndef len(): return _size + Thing.n\nget = len\n",
    )
    assert set(program.sources) == {"firmware/main.py", "firmware/a.py"}
    assert main_of(program).value == (11, 22, 1)


def test_what_is_imported_in_a_function_loads_when_that_runs():
    program = linked(
        main="""
            from firmware.a.always import log
            def switch_on():
                from firmware.a.optional import LIMIT, start
                return start() + LIMIT
            """,
        a__always="log = []\n",
        a__optional="from firmware.a.helper import start\nLIMIT = const(5)\n",
        a__helper="from firmware.a.always import log\nlog.append('on')\ndef start(): return 1\n",
    )
    main = main_of(program)
    assert main.log == []
    assert main.switch_on() == 6 and main.log == ["on"]


def test_what_nothing_reaches_is_left_out_and_what_a_string_names_is_kept():
    program = linked(
        main="from firmware.a.tool import Tool\nvalue = getattr(Tool(), Tool.COMMANDS[0])()\n",
        a__tool="""
            def for_the_host(): return "unwanted"
            class Tool:
                COMMANDS = ("cancel",)
                def cancel(self): return self._why()
                def _why(self): return "wanted"
                def explain(self): return for_the_host()
            """,
    )
    assert "unwanted" not in "".join(program.sources.values())
    assert main_of(program).value == "wanted"


@pytest.mark.parametrize("use, size", [("box.half = 3", 6), ("", 1)])
def test_a_property_and_its_setter_are_kept_or_left_out_together(use, size):
    program = linked(
        main=f"from firmware.a.box import Box\nbox = Box()\n{use}\nvalue = box.size\n",
        a__box="""
            class Box:
                size = 1
                @property
                def half(self): return self.size // 2
                @half.setter
                def half(self, half): self.size = 2 * half
            """,
    )
    assert ("setter" in "".join(program.sources.values())) == bool(use)
    assert main_of(program).value == size


def test_a_module_is_still_loaded_for_what_its_loading_does():
    program = linked(
        main="from firmware.a.log import log\nfrom firmware.b import plug_in\n",
        a__log="log = []\n",
        b__plug_in="from firmware.a.log import log\n_unused = log.append(1)\n",
    )
    assert main_of(program).log == [1]


def test_a_module_that_is_handed_around_keeps_its_names():
    program = linked(
        main="def port():\n    from firmware.a import port\n    return port\n",
        a__port="from firmware.a.pulse import fire as pulse\n",
        a__pulse="def fire(): return 3\n",
    )
    assert main_of(program).port().pulse() == 3


def test_a_global_that_is_rebound_is_seen_through_its_module():
    program = linked(
        main="from firmware.a import counter\ncounter.add()\nvalue = counter.total\n",
        a__counter="total = 0\ndef add():\n    global total\n    total += 2\n",
    )
    assert main_of(program).value == 2


def test_subclasses_in_other_modules_share_their_base_and_nothing_else():
    program = linked(
        main="from firmware.b.child import Child\nvalue = Child().run()\n",
        a__base="""
            class Base:
                def __init__(self): self._own, self._shared = 1, 2
                def run(self): return self._own, self._hook()
            """,
        b__child="""
            from firmware.a.base import Base as Parent
            class Child(Parent):
                def __init__(self):
                    super().__init__()
                    self._other = 30
                def _hook(self): return self._shared + self._other
            """,
    )
    assert main_of(program).value == (1, 32)


def test_members_share_names_only_where_no_class_has_both():
    program = linked(
        main="""
            from firmware.a.kinds import Left, Right, Both
            value = [(each.first_one(), each.count) for each in (Left(), Both())]
            value += [each.second_one() for each in (Right(), Both())] + [[5].count(5)]
            """,
        a__kinds="""
            class Left:
                def __init__(self): self.count = 9
                def first_one(self): return 1
            class Right:
                def second_one(self): return 2
            class Both(Left):
                def second_one(self): return 3
            """,
    )
    assert "first_one" not in "".join(program.sources.values())
    assert main_of(program).value == [(1, 9), (1, 9), 2, 3, 1]


def test_a_member_named_like_one_of_micropythons_keeps_its_name():
    program = linked(
        main="""
            import io
            from firmware.a.log import Log
            value = io.StringIO("theirs").getvalue(), Log().getvalue()
            """,
        a__log="class Log:\n    def getvalue(self): return 'ours'\n",
    )
    assert main_of(program).value == ("theirs", "ours")


SELDOM = {
    "core__occasional": "",
    "main": """
        from firmware.a.parts import Maker
        from firmware.core.occasional import occasional
        def build():
            with occasional:
                return Maker().make()
        def tune(part):
            with occasional:
                part.tune(build())
        def use(part):
            return part.run(), part.later()
        """,
    "a__parts": """
        def _start(): return 40
        class Base:
            def __init__(self): self._level = _start()
        class Part(Base):
            def __init__(self):
                super().__init__()
                self.later = self._called_back
            def tune(self, other): self._add(other.run()); Maker().make()
            def _add(self, more): self._level += 1 // (more - 41) + 2
            def _called_back(self): return self._twice()
            def _twice(self): return 2 * self._level
            def run(self): return self._level
        class Maker:
            def make(self): return Part()
        """,
}


def test_what_only_occasional_blocks_call_is_there_only_during_them():
    sandbox = Sandbox(sources=linked(**SELDOM).sources)
    main = sandbox.load("firmware.main")
    part = main.build()
    members = set(vars(type(part)))
    assert "__init__" not in members and main.use(part) == (40, 80)
    main.tune(part)  # in which one block runs inside another
    assert main.use(part) == (41, 82)
    assert set(vars(type(part))) == members
    assert set(sandbox.loaded) == {"firmware", "firmware.main", "firmware.a"}


def test_an_error_in_occasional_code_leads_to_its_source_and_leaves_nothing_loaded():
    program = linked(**{**SELDOM, "a__parts": SELDOM["a__parts"].replace("return 40", "return 41")})
    sandbox = Sandbox(sources=program.sources)
    main = sandbox.load("firmware.main")
    with pytest.raises(ZeroDivisionError) as raised:
        main.tune(main.build())
    frame = traceback.extract_tb(raised.tb)[-1]
    assert program.origins.function(frame.filename, frame.name) == "Part._add"
    assert program.origins.place(frame.filename, frame.lineno)[0] == "firmware/a/parts.py"
    assert set(sandbox.loaded) == {"firmware", "firmware.main", "firmware.a"}


def test_a_loop_over_classes_loads_the_set_up_of_one_at_a_time():
    program = linked(
        core__occasional="",
        main="from firmware.a.kinds import build\n",
        a__kinds="""
            from firmware.core.occasional import occasional
            class One:
                def __init__(self): self.level = "first"
            class Two:
                def __init__(self): self.level = "second"
            KINDS = (One, Two)
            def build():
                levels = []
                for kind in KINDS:
                    with occasional:
                        levels.append(kind().level)
                return levels
            """,
    )
    assert main_of(program).build() == ["first", "second"]
    holders = [
        path
        for word in ("first", "second")
        for path, text in program.sources.items()
        if word in text
    ]
    assert holders == ["firmware/_0.py", "firmware/_1.py"]


def test_folders_that_import_each_other_still_link():
    program = linked(
        main="from firmware.a.top import value\n",
        a__top="from firmware.b.middle import half\nvalue = 2 * half\n",
        b__middle="from firmware.a.bottom import third\nhalf = 3 * third\n",
        a__bottom="third = 7\n",
    )
    assert main_of(program).value == 42


def test_a_pio_program_keeps_a_module_to_itself():
    program = linked(
        main="from firmware.a.pio import program\nfrom firmware.a.timer import tick\n",
        a__pio="def program(): nop()\n",
        a__timer="def tick(): pass\n",
    )
    assert not any("nop" in text and "pass" in text for text in program.sources.values())


def test_a_traceback_leads_to_the_source():
    program = linked(
        main="from firmware.a.second import fail\n",
        a__first="\n\ndef divide(n):\n    return 1 // n\n",
        a__second="""'''Two\\nlines.'''
from firmware.a.first import divide


def fail():
    divide(0)
""",
    )
    with pytest.raises(ZeroDivisionError) as raised:
        main_of(program).fail()
    origins = program.origins
    assert [
        (*origins.place(frame.filename, frame.lineno), origins.function(frame.filename, frame.name))
        for frame in traceback.extract_tb(raised.tb)[-2:]
    ] == [("firmware/a/second.py", 6, "fail"), ("firmware/a/first.py", 4, "divide")]


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("from firmware.a import *\n", "name what is imported"),
        ("from firmware.a import absent\nabsent()\n", r"uses firmware\.a\.absent"),
        ("from firmware.circle import y\nx = y\n", "circle"),
    ],
)
def test_what_cannot_be_linked_is_named(source, complaint):
    with pytest.raises(InputError, match=complaint):
        linked(main=source, a="", circle="from firmware.main import x\ny = 1\n")
