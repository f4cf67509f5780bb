"""The report of `cosim retime`."""
