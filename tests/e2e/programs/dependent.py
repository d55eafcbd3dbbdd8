"""Uses a module, a file and an archive on an executor, and prints what it found there."""

import os
import sys
from pathlib import Path

from pyspark import SparkContext


def look(_):
    import rates

    return [
        rates.rate("CHF"),
        Path("limits.txt").read_text(),
        Path("tables/inner/table.txt").read_text(),
        os.environ.get("PACKED"),
    ]


with SparkContext() as spark:
    import beside

    print(beside.GREETING, os.environ.get("PACKED"), sys.argv[1:])
    print(spark.parallelize([0], 1).map(look).first())
