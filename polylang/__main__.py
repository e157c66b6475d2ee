from polylang.cli import run

run()
