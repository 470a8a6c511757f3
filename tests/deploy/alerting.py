"""A real Prometheus, with the shipped alert rules, that scrapes one service."""

from contextlib import suppress

import httpx
import yaml

from tests.deploy.files import DEPLOY
from tests.integration.detector.rig import until
from tests.tools import require_tool
from turnout.processes import Child, free_ports


async def until_alerts(service, folder, *names):
    """Returns once each of these is firing, or is only sitting out its `for`."""
    config = {
        "global": {"scrape_interval": "500ms", "evaluation_interval": "500ms"},
        "rule_files": [str(DEPLOY / "prometheus/alerts.yml")],
        "scrape_configs": [
            {"job_name": "turnout", "static_configs": [{"targets": [f"127.0.0.1:{service.port}"]}]}
        ],
    }
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{free_ports(1)[0]}"
    flags = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/samples"]
    flags += [f"--web.listen-address={address}", "--log.level=error"]

    def are_raised():
        with suppress(httpx.TransportError, ValueError):
            alerts = http.get(f"http://{address}/api/v1/alerts").json()["data"]["alerts"]
            return set(names) <= {alert["labels"]["alertname"] for alert in alerts}

    prometheus = Child([require_tool("prometheus"), *flags])
    try:
        with httpx.Client(trust_env=False) as http:
            await until(are_raised, f"the alerts {names}")
    finally:
        prometheus.kill()
