"""A user's file gets the module that it means, or is told why it cannot."""

import sys
from pathlib import Path

import pytest

from drivers.instruments.python_sensor import PythonSensor
from models import inputs
from models.errors import InputError
from procedures.catalog import find_procedure

PROCEDURE = "\nimport rig\n@rig.procedure\ndef mine(run):\n    pass\n"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        return tmp_path / "mine.py"

    return write


@pytest.mark.parametrize(
    ("source", "beside", "own"),
    [
        ("import models", {"models.py": ""}, "models.py"),
        ("from logs import *", {"logs.py": ""}, "logs.py"),
        ("from models import units", {"models.py": "units = 'mm'"}, "models.py"),
        ("def later():\n    from drivers import Relay", {"drivers/__init__.py": ""}, "folder drivers"),
        ("import procedures.warm_up", {"procedures/warm_up.py": ""}, "folder procedures"),
        ("from models.fitting import line", {"models/fitting.py": ""}, "folder models"),
        ("import importlib\nimportlib.import_module('models')", {"models.py": ""}, "models.py"),
        ("import lab_helper", {"lab_helper.py": "import models, mine", "models.py": ""}, "models.py"),
    ],
)
def test_a_procedure_is_told_that_its_own_module_is_hidden(lab, source, beside, own):
    with pytest.raises(InputError, match=f"rig's own package, not your {own}. Rename yours"):
        find_procedure(lab({"mine.py": source + PROCEDURE, **beside}))


@pytest.mark.parametrize(
    ("source", "beside"),
    [
        ("", {"models.py": "", "logs/__init__.py": ""}),
        ("from models.fitting import fit_function", {}),
        ("from models.fitting import fit_function", {"models.py": "# curve fitting"}),
        ("import logs", {"logs/monday.csv": ""}),
        ("if False:\n    import lab_notes", {"lab_notes.py": "print 'old'"}),
    ],
)
def test_a_procedure_that_gets_what_it_means_loads(lab, source, beside):
    assert find_procedure(lab({"mine.py": source + PROCEDURE, **beside})).name == "mine"


def test_a_python_sensor_is_told_too(lab):
    file = lab({"mine.py": "import drivers\nclass Meter:\n    volts = 2.0", "drivers.py": ""})
    sensor = inputs.build(PythonSensor, {"object": f"{file}:Meter", "read": "volts", "unit": "V"})
    try:
        with pytest.raises(InputError, match=r"line 1 of mine\.py .* not your drivers\.py"):
            sensor.connect()
        Path(file.parent, "drivers.py").unlink()
        sensor.connect()
        assert sensor.read_raw() == 2.0
    finally:
        sensor.close()
