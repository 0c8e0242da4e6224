"""The run store (journal, Parquet, manifest) and readers of other people's files.

It may import only `models`.
"""
