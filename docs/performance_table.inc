A full run of ``python -m benchmarks`` writes the table and the hardware here.
