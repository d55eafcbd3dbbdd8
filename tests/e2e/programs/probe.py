"""A Python job that behaves, or misbehaves, as its first argument says."""

import json
import os
import sys

from pyspark import SparkContext


def probe_variables():
    return {name: value for name, value in os.environ.items() if name.startswith("PROBE_")}


def main():
    if sys.argv[1] == "raise":
        raise KeyError("no rate for CHF")

    with SparkContext() as spark:
        received = {
            "arguments": sys.argv[1:],
            "driver": probe_variables(),
            "executor": spark.parallelize([0], 1).map(lambda _: probe_variables()).first(),
        }
    print(json.dumps(received))


main()
