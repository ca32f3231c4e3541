"""The benchmarks behind scripts/bench, which describes them."""
