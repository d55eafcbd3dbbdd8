"""Runs one job that succeeds and one that fails with Airflow's own hook, and asks its sensor."""

import json
import subprocess

from airflow.providers.apache.spark.hooks.spark_submit import SparkSubmitHook
from airflow.providers.cncf.kubernetes.sensors.spark_kubernetes import (
    SparkKubernetesSensor,
)


def outcome(action):
    try:
        return repr(action())
    except Exception as error:  # noqa: BLE001
        return type(error).__name__


def run(arguments):
    hook = SparkSubmitHook(
        conn_id="yarn",
        name="from airflow",
        conf={"spark.yarn.maxAppAttempts": "1"},
        num_executors=1,
        application_args=arguments,
        verbose=True,
    )
    submitted = outcome(lambda: hook.submit("hdfs:///apps/tests/probe.jar"))
    found = ["kubectl-spark", "status", hook._yarn_application_id, "-o", "json"]
    sensor = SparkKubernetesSensor(
        task_id="sensor",
        application_name=json.loads(subprocess.check_output(found))["metadata"]["name"],
        namespace="default",
        kubernetes_conn_id="kubernetes",
        api_group="sparkyarn.io",
        api_version="v1",
    )
    print("outcome:", submitted, outcome(lambda: sensor.poke({})))


run(["succeed"])
run(["throw-early", "today"])
