"""Prints as many MiB as its argument says."""

import sys

from pyspark import SparkContext

context = SparkContext()
mebibyte = ("x" * 127 + "\n") * 8192
for _ in range(int(sys.argv[1])):
    sys.stdout.write(mebibyte)
print("the end", flush=True)
context.stop()
