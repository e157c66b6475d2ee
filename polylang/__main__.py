from polylang.shell.cli import run

run()
