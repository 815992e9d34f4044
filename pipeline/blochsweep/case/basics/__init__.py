"""What all readers share: limits, messages, single values, records, units, sweeps and text files."""
