import json
import os
import shlex
import signal
import subprocess
import sys

import pytest

import twin
from app.cli import main
from app.cli.commands import COMMANDS
from app.cli.entry import command_parser
from app.qt_check import qt_problem
from tests.twin.key.test_decoy import COUNTS

SHORT = ["--set", "run.start_s=60", "--set", "run.stop_s=62"]
LINUX = pytest.mark.skipif(sys.platform != "linux", reason="about Linux")


@pytest.fixture
def cli(capsys):
    def cli(*arguments):
        code = main(list(map(str, arguments)))
        return code, *capsys.readouterr()

    return cli


def test_run_analyze_and_export(cli, tmp_path):
    code, out, err = cli("run", *SHORT, "--seed", 7, "--out", tmp_path / "run.h5", "--json")
    ran = json.loads(out)
    assert code == 0 and "100%" in err
    assert ran.keys() >= {"duration_s", "detections", "sifted_bits", "qber", "secure_key_bits"}
    assert (ran["seed"], ran["frames"]["time_s"], ran["frames"]["locked"]) == (7, [60, 61], [True, True])
    assert sum(ran["frames"]["singles"]) == ran["detections"]

    assert json.loads(cli("run", tmp_path / "run.h5", "--json")[1]) == ran
    assert json.loads(cli("analyze", tmp_path / "run.h5", "--json")[1]).items() <= ran.items()
    exported = cli(
        "export", tmp_path / "run.h5", "--side", "bob", "--format", "csv", "--out", tmp_path / "bob.csv", "--json"
    )
    assert json.loads(exported[1])["tags"] == ran["detections"]


def test_a_run_with_no_key_is_a_success(cli):
    code, out, _ = cli("run", *SHORT, "--set", "eve.intercept_fraction=1")
    assert code == 0 and "0 bits" in out and "Eve knows" in out
    code, out, _ = cli("run", *SHORT, "--set", "link.extra_loss_db=200", "--json")
    assert code == 0 and json.loads(out)["frames"]["qber"] == [None, None]


def test_the_last_assignment_wins(cli):
    assignments = ["detectors.H.efficiency=0.1", "detectors.*.efficiency=0.2", "detectors.H.efficiency=0.3"]
    records = json.loads(cli("params", "--json", *(part for item in assignments for part in ("--set", item)))[1])
    values = {record["path"]: record["value"] for record in records}
    assert (values["detectors.H.efficiency"], values["detectors.V.efficiency"]) == (0.3, 0.2)


def test_a_value_with_no_effect_is_pointed_out(cli):
    assert "link.loss_db has no effect here" in cli("params", "--set", "link.loss_db=20")[2]


def test_params_saves_a_scenario(cli, tmp_path):
    assert cli("params", "micius", "--seed", 3, "--out", tmp_path / "mine.toml")[0] == 0
    assert twin.load(tmp_path / "mine.toml").scenario == twin.load("micius", values={"run.seed": 3}).scenario


def test_keylength(cli, write):
    path = write("counts.json", json.dumps(COUNTS).encode("utf-8-sig"))
    assert json.loads(cli("keylength", path, "--json")[1])["secure_key_bits"] == 276_603
    assert "87,025" in cli("keylength", path, "--set", "bound=hoeffding")[1]


@pytest.mark.slow
def test_bench_reports_its_figures(cli):
    figures = json.loads(cli("bench", "--set", "run.stop_s=0.01", "--json")[1])
    assert figures["speedup"] == pytest.approx(figures["reference_s"] / figures["recorded_s"])
    assert figures["duration_s"] == 0.01


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "--set", "detectors.H.efficiency=2"], "Allowed: 0 to 1"),
        (["run", "--set", "nonsense"], "PATH=VALUE"),
        (["run", "--seed", "-1"], "run.seed"),
        (["run", "mycius"], "Presets: baseline"),
        (["run", "--pass", "missing.tle"], "missing.tle: cannot be read"),
        (["run", "--pass", "."], "a folder"),
        (["analyze", "missing.h5"], "missing.h5"),
        (["analyse", "run.h5"], "Commands: run, analyze, distill"),
        (["export", "run.h5", "--side", "eve", "--out", "x"], "--side"),
        (["keylength", __file__], "not valid JSON"),
        (["missing.toml"], "missing.toml"),
    ],
)
def test_bad_input_exits_2_with_one_line(cli, arguments, message):
    code, out, err = cli(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_commands_do_not_load_qt():
    script = "import sys, app.cli; app.cli.main(['run', '--set', 'run.stop_s=0.1']); print('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.endswith("False\n")


@LINUX
def test_ctrl_c_keeps_the_recording(tmp_path):
    arguments = ["run", "--set", "link.mode=fixed", "--set", "link.duration_s=1000", "--out", tmp_path / "run.h5"]
    with subprocess.Popen([sys.executable, "-m", "app", *arguments], stderr=subprocess.PIPE) as process:
        process.stderr.read(10)  # The progress bar has appeared.
        process.send_signal(signal.SIGINT)
        errors = process.stderr.read().decode()
    assert process.returncode == 130 and "kept in" in errors and "Traceback" not in errors
    result = twin.analyze(tmp_path / "run.h5")
    assert not result.complete and result.totals.locked_frames > 0


@LINUX
def test_without_a_display_the_window_explains_instead_of_aborting():
    environment = {
        name: value for name, value in os.environ.items() if "DISPLAY" not in name and name != "QT_QPA_PLATFORM"
    }
    finished = subprocess.run([sys.executable, "-m", "app"], env=environment, capture_output=True, text=True)
    assert finished.returncode == 1 and "no display" in finished.stderr


@LINUX
def test_missing_libraries_are_named_with_their_packages():
    problem = qt_problem({"DISPLAY": ":0"}, loads=lambda library: "icccm" not in library and "keysyms" not in library)
    assert "sudo apt-get install libxcb-icccm4 libxcb-keysyms1\n" in problem
    assert qt_problem({"QT_QPA_PLATFORM": "offscreen"}, loads=lambda library: "xcb" not in library) is None


@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_help_ends_with_an_example_that_it_accepts(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    program, name, *arguments = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert (program, name) == ("qeyssat-twin", command)
    assert command_parser(command).parse_args(arguments).json is False
