import json
from dataclasses import replace
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import rig
from tests.rig.stored_runs import LBF, fatigue_run

SPECIMEN_1 = [(10, 558_750), (30, 45_000), (30, 155_500), (70, 213_750)]
SPECIMEN_2 = [(60, 988_750)]


def table(text, name="lives.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def values(fit, *names):
    return [fit["parameters"][name]["value"] for name in names]


def test_published_data_sets(public_data, cli):
    expected = json.loads((public_data / "life" / "expected.json").read_text(encoding="utf-8"))
    keys = {
        "weibull": {"shape": "shape_beta", "scale": "scale_eta", "B10": "B10", "median": "B50"},
        "lognormal": {"mu": "mu", "sigma": "sigma", "B10": "B10", "median": "B50"},
    }
    for name in ("shock_absorber.csv", "alloy_t7987.csv", "laminate_panel_sn.csv"):
        found, wanted = cli("life", public_data / "life" / name, "--json").json, expected[name]
        assert (found["specimens"], found["failures"], len(found["fits"])) == (
            wanted["n"],
            wanted["failures"],
            2,
        )
        for fit in found["fits"]:
            known = wanted["recomputed"][fit["model"].replace("-", "_")]
            if fit["model"] in keys:
                pairs = [
                    (fit["parameters"][ours]["value"], known[key]) for ours, key in keys[fit["model"]].items()
                ]
                first = "shape" if fit["model"] == "weibull" else "sigma"
                pairs.append((fit["parameters"][first]["stderr"], known.get("se_beta", known["se_sigma"])))
            else:
                at_300 = next(lives for lives in fit["lives"] if lives["load"]["value"] == 300)
                ours = [*values(fit, "intercept", "exponent", "sigma"), at_300["B10"]["value"]]
                pairs = list(
                    zip(
                        ours,
                        [known["b0"], -known["b1"], known["sigma"], known["B10_at_300_MPa"]],
                        strict=True,
                    )
                )
                pairs.append((fit["parameters"]["intercept"]["stderr"], known["se_b0"]))
            for ours, theirs in [*pairs, (fit["log_likelihood"], known["loglik"])]:
                assert ours == pytest.approx(theirs, rel=1e-6)


def test_rayfields_two_specimens_determine_no_curve(cli):
    runs = fatigue_run(SPECIMEN_1), fatigue_run(SPECIMEN_2)
    found = cli("life", *runs, "--json").json
    assert found["fits"] == []
    assert found["exponents"] == pytest.approx([9.9346, -0.014], abs=1e-4)
    assert "cannot determine an S-N curve" in found["warnings"][0]
    steep = found["damage"][0]
    assert steep["sum"] == pytest.approx(1)
    assert sum(stage["damage"] for stage in steep["stages"][:2]) == pytest.approx(0.0002, abs=1e-5)
    shown = cli("life", *runs, "--units", "us").out
    assert all(text in shown for text in ("9.935", "-0.01405", "973,000", "70 lbf", "S-N curve"))


def test_unfinished_simulated_and_uncertain_runs_are_said_to_be():
    runs = [
        fatigue_run([(60, 900)], simulated=True),
        fatigue_run([(60, 700)], unseen=25),
        fatigue_run([(60, 800)], broke=False, status="stopped"),
    ]
    analysis = rig.life(runs)
    assert (analysis.simulated, analysis.sample.failures, analysis.sample.total) == (True, 2, 3)
    said = " ".join(analysis.warnings)
    assert all(
        text in said for text in ("mixed with real", "from 700 to 725 cycles", "run-out at 800 cycles")
    )


def test_a_run_of_the_procedure_counts_even_if_it_died_within_a_sitting():
    run = rig.run("hinge-fatigue", sim=True, load="200 lbf", poll="1 s")
    (whole,) = rig.life(run).sample.specimens
    assert (whole.failed, sum(stage.cycles for stage in whole.stages)) == (True, run.results["cycles"].value)

    path = run.folder / "sittings.parquet"
    pq.write_table(pq.read_table(path).slice(0, 0), path)
    replace(run.manifest, status="running", results={}).save(run.folder)
    (cut,) = rig.life(run.folder).sample.specimens
    assert (cut.failed, cut.stages[0].load) == (False, pytest.approx(200 * LBF))
    assert cut.stages[0].cycles == pytest.approx(whole.stages[0].cycles, abs=10)


def test_runs_and_a_table_share_one_load_unit():
    lives = table("load (lbf),cycles\n60,1000\n60,1200\n")
    analysis = rig.life([fatigue_run([(60, 900)]), lives])
    assert analysis.sample.loads.tolist() == pytest.approx([60 * LBF])
    assert analysis.fits[0].model in ("weibull", "lognormal")


@pytest.mark.parametrize(
    "text",
    [
        "cycles,status\n100,failed\n150,Broke.\n300,RUN-OUT\n",
        "Specimen;Nf;Result\nA;100;F\nB;150;F\nC;300;S\n",
        "life,failed\n100,1\n150,1\n300,0\n",
        "life,censored\n100,no\n150,no\n300,yes\n",
        "N\tRunout\n100\t\n150\t\n300\tx\n",
        "Series B\n\nno.,hours,end\n1,100,fracture\n2,150,fracture\n3,300,survived\n",
        "cycles\n100\n150\n300+\n",
        "cycles,status\n100,F\n150,F\n> 300,\n",
        "cycles,notes\n100,\n150,\n300,runout\n",
        "cycles,Runout flag\n100,\n150,\n300,1\n",
        "cycles,status (1=censored)\n100,0\n150,0\n300,1\n",
        "cycles,Status (1=failed; 0=censored)\n100,1\n150,1\n300,0\n",
        "cycles,not failed\n100,0\n150,0\n300,1\n",
        "cycles,uncensored\n100,1\n150,1\n300,0\n",
        "cycles,has_failed\n100,True\n150,True\n300,False\n",
        "Lastspiele;Durchläufer\n100;nein\n150;nein\n300;ja\n",
        "id,cycles,cycle rate (Hz),status\nA,100,5,F\nB,150,5,F\nC,300,5,DNF\nMean,183,5,\n",
        "qty,km,event\n1,100,TRUE\n1,150,TRUE\n0,200,TRUE\n1,300,FALSE\n",
    ],
)
def test_tables_as_people_head_them(text):
    specimens = rig.life(table(text)).sample.specimens
    assert [(s.stages[0].cycles, s.failed) for s in specimens] == [(100, True), (150, True), (300, False)]


def test_rows_of_one_specimen_are_its_load_steps():
    text = "specimen,load (lbf),cycles,status\n1,10,558750,\n1,30,200500,\n1,70,213750,failed\n"
    text += "2,60,988750,failed\n"
    assert rig.life(table(text)).exponents[0] == pytest.approx(9.9346, abs=1e-4)


def test_named_columns_and_another_load(cli):
    lives = table("a (MPa),b,c (MPa)\n1,9000,100\n2,11000,100\n3,900,200\n4,1100,200\n")
    found = cli(
        "life", lives, "--life", "b", "--stress", "3", "--at", "0.4GPa", "--confidence", "90", "--json"
    ).json
    lognormal = next(fit for fit in found["fits"] if fit["model"] == "basquin-lognormal")
    assert lognormal["lives"][-1]["median"]["value"] == pytest.approx((90 * 110) ** 0.5)
    assert "extrapolated" in found["warnings"][-1]
    assert rig.life(lives, life="b", stress=3).charts[0].title == "S-N curve"
    assert "90 % bounds" in cli("life", lives, "--life", "b", "--stress", "3", "--confidence", "90%").out


@pytest.mark.parametrize(
    ("text", "words", "cause"),
    [
        ("cycles,status\n100,failed\n150,faild\n", [], "line 3: the status 'faild'"),
        ("cycles,status\n100,failed\n150,\n", [], "line 3: the status is empty"),
        ("cycles,censor\n100,1\n150,0\n", [], "could mean either"),
        ("cycles\n1000*\n150\n170\n", [], "line 2: cycles is '1000*'"),
        ("cycles,status\n100,F\n150+,F\n", [], "line 3: the life is marked as a run-out"),
        ('cycles\n100\n150\n"1,500+"\n', [], "'1,500+' (line 4) may mark decimals"),
        ("cycles,load\n100,5\n150,>6\n170,7\n", [], "line 3: load must be a plain number"),
        (">900\n100\n150\n", [], "may be a life or a heading"),
        ("cycles,pass/fail\n100,1\n150,0\n", [], "could mean either"),
        ("cycles,remark\n100,\n150,stopped with no crack\n", [], "speaks of a run-out"),
        ("cycles,failures,suspensions\n100,4,0\n150,0,3\n", [], "speaks of a run-out"),
        ("log cycles\n4.1\n4.5\n", [], "logarithms"),
        ("cycles\n100\n0\n", [], "line 3: cycles must be above zero"),
        ("cycles,count\n100,1.5\n", [], "number of specimens"),
        ("a,b\n1,2\n3,5\n", [], "--life"),
        ("cycles,max stress,min stress\n1,2,3\n3,5,6\n", [], "--stress"),
        ('cycles\n"28,750"\n"31,000"\n', [], "--decimal"),
        ("cycles\n100\n150\n", ["--life", "cycels"], "Did you mean 'cycles'"),
        ("cycles\n100\n150\n", ["--at", "5N"], "two loads"),
        ("cycles\n100\n150\n", ["--confidence", "100%"], "99.9%"),
        ("cycles\n100\n150\n", ["lives.csv"], "given twice"),
        ("cycles\n100\n150\n", ["hours.csv"], "in h in hours.csv but in cycles"),
        ("cycles\n100\n150\n", ["absent.csv"], "does not exist"),
    ],
)
def test_a_bad_table_is_refused(cli, text, words, cause):
    table("hours\n5\n", "hours.csv")
    outcome = cli("life", table(text), *words)
    assert outcome.status == 2
    assert cause in outcome.err
