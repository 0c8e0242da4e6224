collect_ignore = ["releases"]  # their pytest files need a bench, and test_manual.py runs them
