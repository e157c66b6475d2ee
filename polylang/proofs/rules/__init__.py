"""The rules of inference. Each module or folder here is a family, which imports no other and can be read alone."""
