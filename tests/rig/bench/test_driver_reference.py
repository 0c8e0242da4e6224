import re
import tomllib
from pathlib import Path

from drivers.registry import built_in_names
from rig.bench import reference as driver_reference
from rig.bench.assembly import assemble
from rig.bench.spec import parse_bench

PAGE = (Path(__file__).parents[3] / driver_reference.PAGE).read_text(encoding="utf-8")


def test_the_keys_are_current():
    assert driver_reference.refreshed(PAGE) == PAGE, "run: python -m rig.bench.reference"


def test_the_page_says_how_each_driver_was_verified():
    table = PAGE.partition("## How each driver was verified")[2].partition("\n## ")[0]
    assert sorted(re.findall(r"^\| `(.+?)` \|", table, re.MULTILINE)) == sorted(built_in_names())


def test_its_bench_files_build():
    units = []
    for text in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL):
        with assemble(parse_bench(tomllib.loads(text))) as bench:  # which opens nothing
            units += [driver.unit for driver in bench.drivers.values()]
    assert units == ["m", "rad", "N", "K", "rad", "N"]
