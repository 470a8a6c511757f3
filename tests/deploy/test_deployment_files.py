import subprocess
import sys

import pytest
import yaml
from kubernetes_validate import validate

from tests.deploy.files import ALERTS, COMPOSE, DEPLOY, OUR_SERVICES, ROOT
from tests.tools import require_tool

MANIFESTS = [
    manifest
    for path in sorted((DEPLOY / "kubernetes").glob("*.yml"))
    for manifest in yaml.safe_load_all(path.read_text())
]


def test_the_compose_file_fits_its_schema():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    command = [sys.executable, "-m", "check_jsonschema", *schema, ROOT / "docker-compose.yml"]
    assert subprocess.run(command).returncode == 0


def test_compose_builds_the_image_once():
    assert [name for name, service in OUR_SERVICES.items() if "build" in service] == ["detector"]


def test_compose_checks_each_service_and_publishes_only_on_loopback():
    for service in COMPOSE["services"].values():
        assert service["healthcheck"]["test"]
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for volume in service.get("volumes", []):
            if isinstance(volume, str):
                source = volume.partition(":")[0]
                assert source in COMPOSE["volumes"] or (ROOT / source).exists()


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda m: m["metadata"]["name"])
def test_a_kubernetes_manifest_fits_its_schema(manifest):
    assert validate(manifest, "1.33", strict=True)


def test_kubernetes_runs_the_commands_of_the_compose_file():
    deployments = [m for m in MANIFESTS if m["kind"] == "Deployment"]
    containers = [d["spec"]["template"]["spec"]["containers"][0] for d in deployments]
    assert {c["name"]: c["args"] for c in containers} == {
        name: service["command"] for name, service in OUR_SERVICES.items()
    }


@pytest.mark.parametrize("arguments", ["check config prometheus.yml", "test rules alerts_test.yml"])
def test_promtool_accepts(arguments):
    command = [require_tool("promtool"), *arguments.split()]
    assert subprocess.run(command, cwd=DEPLOY / "prometheus").returncode == 0


@pytest.mark.parametrize("alert", [alert["alert"] for alert in ALERTS])
def test_an_alert_has_a_test_and_a_line_in_the_runbook(alert):
    assert f"alertname: {alert}\n" in (DEPLOY / "prometheus/alerts_test.yml").read_text()
    assert f"`{alert}`" in (ROOT / "docs/runbook.md").read_text()
