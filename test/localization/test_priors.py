import re
import runpy
from pathlib import Path

from tracking_nodes.localization.models import priors

ROOT = Path(__file__).parents[2]
BASES = dict(re.findall(r"(?m)^(\w+) = .*?(?:# (chosen|derived|source)\b.*)?$", Path(priors.__file__).read_text()))


def test_each_prior_is_used_and_has_a_derivation_a_source_or_an_ablation():
    source = "".join(path.read_text() for path in (ROOT / "tracking_nodes").rglob("*.py"))
    assert set(BASES) == {name for name in vars(priors) if name.isupper()}
    assert set(BASES) <= set(re.findall(r"priors\.([A-Z_]+)", source))
    assert all(BASES.values())
    chosen = {name for name, basis in BASES.items() if basis == "chosen"}
    assert chosen == set(runpy.run_path(str(ROOT / "benchmarks" / "ablations.py"))["OTHER_VALUES"])
    assert chosen == set(re.findall(r"(?m)^\| `(\w+)` \|", (ROOT / "docs" / "priors.md").read_text()))
