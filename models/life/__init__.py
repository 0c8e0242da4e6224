"""Life statistics: distributions with run-outs, S-N lines and Miner's sum."""
