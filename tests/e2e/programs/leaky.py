"""Prints every secret that it was given, waits for a signal, and fails with one of them."""

import os
import sys
import time
from pathlib import Path

from pyspark import SparkContext

spark = SparkContext()
values = [
    sys.argv[2],
    os.environ["DB_PASSWORD"],
    os.environ["ALL_VARIABLE"],
    spark.getConf().get("spark.ledger.login"),
    spark._jsc.hadoopConfiguration().get("ledger.login"),
    spark.parallelize([0], 1).map(lambda _: Path("key.pem").read_text()).first(),
]
print(*values, sep="\n")
print("backwards:", *(value[::-1] for value in values), flush=True)
print("waiting for the signal", flush=True)
while not Path(sys.argv[1]).exists():
    time.sleep(0.1)
raise RuntimeError("cannot log in with " + os.environ["DB_PASSWORD"])
