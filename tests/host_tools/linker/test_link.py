"""Small programs, which must print on MicroPython what their source prints on CPython."""

import subprocess
import sys
from textwrap import dedent

import pytest

from modtwin import ModtwinError
from modtwin.core.paths import FIRMWARE
from modtwin.linker import Program, link
from modtwin.local.runtime import find_runtime
from tests.support import needs_micropython

pytestmark = needs_micropython


@pytest.fixture
def linked(tmp_path):
    def linked(files, **options):
        for name, text in files.items():
            (tmp_path / "source" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "source" / name).write_text(dedent(text), "utf-8")
        folders = [tmp_path / "source", FIRMWARE]
        result = link(Program(folders, sys.platform, "start:main", **options))
        for name, source in result.sources.items():
            (tmp_path / f"{name}.py").write_text(source, "utf-8")
        (tmp_path / "symbols").write_text(result.symbols, "utf-8")
        (tmp_path / "texts").write_bytes(result.texts)
        return result

    return linked


@pytest.fixture
def run(tmp_path):
    def run(script="from m0 import main; main()"):
        command = [*find_runtime(), "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, text=True, stderr=subprocess.STDOUT)

    return run


PROGRAMS = {
    "the same name in two modules, and a local that hides one": {
        "a.py": "def size(): return 1\nLIMIT = -2",
        "b.py": "import a\ndef size(): return a.size() + 10",
        "start.py": """
            import a
            from b import size
            def hides(size): return [size for size in range(size)], size
            def main(): print(a.size(), size(), hides(2), a.LIMIT ** 2, 1 - a.LIMIT)
        """,
    },
    "messages, which move to a file": {
        "a.py": """
            def say(x):
                print("a message of many words, größer", f"{x!r:>5} is {{too}} large for {x:02x}")
                print({1: "a", 2: "b", 3: "c", 4: "d", 5: "e", 6: "f", 7: "g", 8: "h", 9: "i",
                       -10: "ten", 11: "k", 12: "l"}[-x])
        """,
        "start.py": """
            def main():
                from a import say
                say(10)
        """,
    },
    "constants": {
        "start.py": """
            from compat import const
            _WIDE = const(1 << 4)
            FIRST, SECOND = range(2)
            THIRD = 1 / 4
            TABLE = [FIRST, _WIDE | SECOND]
            def main():
                TABLE.append("x")
                print(TABLE, THIRD, f"{_WIDE:x}")
        """,
    },
    "attributes that are inherited, set from outside, or reached by text": {
        "start.py": """
            class Base:
                limit = 3
                twice = 2 * limit
                def __init__(self): self._first, self.second = 1, 2
                def total(self): return self._first + self.second
            class Derived(Base):
                def __init__(self):
                    super().__init__()
                    self._third, self.by_text = 4, 8
                def total(self): return super().total() + self._third + self.twice
            class Other:
                def __init__(self, *, by_keyword): self.own, self.index = by_keyword, 0
            def main():
                one, other = Derived(), Other(by_keyword=5)
                other.second = 100
                print(one.total(), getattr(one, "by_text"), other.own, other.second)
                print([7, 8].index(8), other.index)
        """,
    },
    "a class attribute with the name of a module": {
        "rules.py": "class Rules:\n    kind = 'strict'",
        "start.py": """
            import rules
            class Device:
                rules = rules.Rules()
            def main(): print(Device.rules.kind)
        """,
    },
    "a module that is loaded when a function first runs": {
        "package/__init__.py": "",
        "package/late.py": "print('loading')\ndef double(number): return 2 * number",
        "start.py": """
            def later(number):
                from package import late
                return late.double(number)
            def main():
                print('start')
                print(later(1), later(2))
        """,
    },
    "a callback and a class that outlast start-up": {
        "start.py": """
            from core.linked import release_start_up_code, start_up_only
            class Job:
                def __init__(self, name): self._name = name
                def _shout(self): return self._name.upper()
                def run(self): return self._shout()
            class Made:
                def __init__(self): self.value = _helper()
            def _helper(): return 7
            @start_up_only
            def wire(): return [Job("job").run, lambda: Made().value]
            def main():
                tasks = wire()
                release_start_up_code()
                print([task() for task in tasks])
        """,
    },
}


@pytest.mark.parametrize("files", PROGRAMS.values(), ids=PROGRAMS)
def test_a_linked_program_does_what_its_source_does(linked, run, tmp_path, files):
    linked(files)
    script = f"import sys; sys.path.append({str(FIRMWARE)!r}); import start; start.main()"
    expected = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path / "source")
    assert run() == expected.decode()


def test_what_is_never_used_or_only_for_typing_is_left_out(linked):
    source = """
        import sys
        from compat import TYPE_CHECKING
        if TYPE_CHECKING:
            from typing import Any
        class Used:
            def wanted(self) -> "Any": return "kept"
            def spare(self): return "a method"
        class Unused:
            text = "a class"
        def main():
            print(Used().wanted(), "another platform" if sys.platform == "rp2" else "")
    """
    text = "".join(linked({"start.py": source}).sources.values())
    assert "kept" in text
    gone = ("a method", "a class", "another platform", "typing", "wanted")
    assert [part for part in gone if part in text] == []


def test_code_for_start_up_is_freed(linked, run):
    body = "; ".join(f"self.values.append({number})" for number in range(500))
    source = f"""
        import gc
        from core.linked import release_start_up_code, start_up_only
        class Large:
            def __init__(self): self.values = []; {body}
        @start_up_only
        def wire(): return Large()
        def used():
            gc.collect()
            return gc.mem_alloc()
        def main():
            large, before = wire(), used()
            release_start_up_code()
            print(before - used(), len(large.values))
    """
    linked({"start.py": source})
    freed, count = map(int, run().split())
    assert count == 500
    assert freed > 500 * 8  # the bytecode of each call has at least 8 bytes


def test_other_code_finds_what_is_exported_under_its_own_names(linked, run):
    files = {
        "parts/__init__.py": "",
        "parts/base.py": """
            LIMIT = 9
            class Base:
                def __init__(self, first): self._hidden = first
                def unused_here(self, more): return self._hidden + more
        """,
        "start.py": "def main():\n    import parts.base as base\n    base.Base(0)",
    }
    linked(files, exports={"parts.base": None}, is_open=True)
    use = "import parts.base\nprint(parts.base.Base(first=1).unused_here(more=parts.base.LIMIT))"
    assert run(f"from m0 import main; main()\n{use}") == "10\n"


def test_a_traceback_has_the_sources_names(linked, run):
    files = {
        "pump.py": """
            class Pump:
                def _start(self): raise ValueError("dry")
                def run(self): self._start()
            class Valve:
                def _open(self, pump): pump.run()
        """,
        "start.py": """
            from core.tracebacks import print_with_source_names
            from pump import Pump, Valve
            def main():
                try:
                    Valve()._open(Pump())
                except ValueError as error:
                    print_with_source_names(error, "symbols")
        """,
    }
    linked(files)
    assert run().splitlines()[1:] == [
        '  File "start.py", in main',
        '  File "pump.py", in Valve._open',
        '  File "pump.py", in Pump.run',
        '  File "pump.py", in Pump._start',
        "ValueError: dry",
    ]


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("def main():\n    global count\n    count = 1", "`global` is not supported"),
        ("import other\ndef main(): print(other)", "other is no name in a module"),
        ("import other\ndef main(): other.value = 2", "assigns to another module's other.value"),
        ("from other import missing", "it has no missing to import"),
    ],
)
def test_what_it_cannot_follow_is_refused(linked, source, problem):
    with pytest.raises(ModtwinError, match=problem):
        linked({"other.py": "value = []", "start.py": source})
