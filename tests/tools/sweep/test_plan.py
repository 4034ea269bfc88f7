import pytest
from scipy import stats

from tests.support import simsat
from tools.sweep.definition import apply_flags, load_sweep, shipped_sweeps
from tools.sweep.plan import plan_sweep
from tools.sweep.values import Distribution

GAIN = "law.pd.rate_gain_s"


def cases(*, grid=(), random=(), runs=None, seed=None):
    sweep = load_sweep("thesis-yaw")
    apply_flags(sweep, (), grid, random)
    sweep.runs, sweep.seed = runs, seed
    return plan_sweep(sweep).cases


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("sim.thrust_scale=0:0.3:0.1", [0.0, 0.1, 0.2, 0.3]),
        ("run.seed=1:6:2", [1, 3, 5]),
        ("law.name=pd, sdre", ["pd", "sdre"]),
        ("sim.start_rate_deg_s=[0,0,1],[0,0,2]", [[0, 0, 1], [0, 0, 2]]),
    ],
)
def test_a_grid_flag_takes_ranges_words_and_vectors(text, values):
    assert [case[text.partition("=")[0]] for case in cases(grid=[text])] == values


def test_draws_follow_their_distributions():
    uniform, normal = Distribution(uniform=(2, 5)), Distribution(normal=((0, 7), (1, 0.5)))
    seeds = [str(seed) for seed in range(500)]
    assert stats.kstest([uniform.draw(s) for s in seeds], stats.uniform(2, 3).cdf).pvalue > 0.01
    assert stats.kstest([normal.draw(s)[1] for s in seeds], stats.norm(7, 0.5).cdf).pvalue > 0.01
    assert {Distribution(choice=("a", "b", "c")).draw(s) for s in seeds} == {"a", "b", "c"}


def test_a_draw_depends_only_on_its_seed_and_its_key():
    thrust, inertia = "sim.thrust_scale=uniform:1,2", "sim.inertia_scale=uniform:1,2"
    few = cases(random=[thrust], runs=2, seed=6)
    many = cases(grid=[f"{GAIN}=5,10"], random=[inertia, thrust], runs=4, seed=5)
    assert few[0].items() <= many[1].items()
    assert few[1].items() <= many[6].items()
    assert len({case[k] for case in many for k in ("sim.thrust_scale", "sim.inertia_scale")}) == 8


@pytest.mark.parametrize("name", shipped_sweeps())
def test_shipped_sweeps_plan_and_are_named_in_the_help(name):
    assert len(plan_sweep(load_sweep(name)).cases) >= 15
    assert name in "".join(simsat("sweep", "--help").stdout.split())


def test_flags_win_over_a_file_whose_scenario_is_read_once(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "thesis-yaw"\nloop.rate_hz = 40')
    (tmp_path / "study.toml").write_text(
        f'scenario = "mine.toml"\n[grid]\n{GAIN} = [1, 2]\n"sim.thrust_scale" = [1, 2, 3]'
    )
    sweep = load_sweep(str(tmp_path / "study.toml"))
    apply_flags(sweep, [f"{GAIN}=7"], (), ())
    plan = plan_sweep(sweep)
    (tmp_path / "mine.toml").unlink()
    last = plan.settings(plan.cases[-1])
    assert len(plan.cases) == 3
    assert (last.loop.rate_hz, last.sim.thrust_scale, last.law["pd"]["rate_gain_s"]) == (40, 3, 7)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "nothing to sweep"),
        ("best-gian", "did you mean 'best-gain'"),
        ("--grid law.pd.rate_gian_s=1,2", "--grid: law.pd.rate_gian_s: unknown key"),
        (f"--grid {GAIN}=5,-1,7", "not -1"),
        (f"--grid {GAIN}=5,nan", "not a finite number"),
        (f"--grid {GAIN}", "write KEY="),
        (f"--grid {GAIN}=1:5", "FROM:TO:STEP"),
        (f"--grid {GAIN}=1:5:0", "above 0"),
        (f"--grid {GAIN}=1:1e12:1", "take a longer step"),
        (f"--grid {GAIN}=1:1000:1 --runs 1000", "1,000,000 runs"),
        ("--runs 5000 --set run.duration_s=500000", "would take days"),
        ("--random sim.thrust_scale=uniform:1,2", "--runs"),
        ("--random sim.thrust_scale=gauss:1,2 --runs 2", "unknown key"),
        ("--random sim.thrust_scale=uniform:2,1 --runs 2", "least value first"),
        ("--random sim.thrust_scale=normal:1,1 --runs 50", "at least 0"),
        ("--grid run.seed=1,2 --runs 2", "do not sweep it"),
        ("--runs 2 --seed -1", "--seed"),
        ("--runs 2 --scheduler nowhere", "HOST:PORT"),
    ],
)
def test_bad_flags_are_refused_before_anything_runs(arguments, words, tmp_path):
    result = simsat("sweep", *arguments.split(), "--out", tmp_path)
    assert (result.status, result.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert words in result.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format_version = 2", "reads version 1"),
        ("grids = 1", "did you mean 'grid'"),
        (f"[grid]\n{GAIN} = []", "give a list"),
        (f"[grid]\n{GAIN} = {{ from = 1, to = 2 }}", "step: missing"),
        (f"[set]\n{GAIN} = 1\n[grid]\n{GAIN} = [1]", "given twice"),
        ("runs = 2\n[plot]\nx = ''", "plot.x: no ''"),
        ("runs = 2\n[plot]\ny = ['settling_s']", "did you mean 'settling_time_s'"),
    ],
)
def test_a_bad_file_is_refused_by_name(text, words, tmp_path):
    (tmp_path / "study.toml").write_text(f'scenario = "thesis-yaw"\n{text}')
    result = simsat("sweep", tmp_path / "study.toml", "--out", tmp_path)
    assert result.status == 2
    assert "study" in result.stderr
    assert words in result.stderr
