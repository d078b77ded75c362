import typer

from habitatcap.cli.app import app


def flags(name):
    command = typer.main.get_command(app).commands[name]
    return {flag for option in command.params for flag in option.opts if flag.startswith("--")}


def test_a_batch_takes_every_option_of_a_run_but_those_of_one_watershed():
    own = {"--outlet", "--stream", "--max-area", "--title", "--verbose"}
    assert flags("run") - flags("batch") == own
