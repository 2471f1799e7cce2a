"""Python runs this as it starts, in every process of a test run that has START_METHOD set."""

import multiprocessing
import os

if method := os.environ.get("START_METHOD"):
    multiprocessing.set_start_method(method)
