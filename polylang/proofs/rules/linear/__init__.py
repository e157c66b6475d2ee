"""Linear and integer programs. Read `rows` and then `log`."""
