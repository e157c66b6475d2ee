"""What surrounds the checker: the writer, its search for reasons, and the JSON and the checksum of every version.

None of it is trusted. Whatever theorem it hands to `proofs`, the statement that is printed is the one that is checked.
"""
