"""Celery against a Redis that the test starts on loopback, with a certificate that no authority has signed."""

import os
import shutil
import socket
import subprocess
import sys

import pytest

from tests.outside import unavailable

CONNECT = "from portal.celery import app; app.connection().ensure_connection(max_retries=0).default_channel"


@pytest.fixture
def redis(tmp_path):
    if not (shutil.which("redis-server") and shutil.which("openssl")):
        unavailable("needs redis-server and openssl on the PATH")
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=redis -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = f"redis-server --bind 127.0.0.1 --port 0 --tls-port {port} --tls-auth-clients no".split()
    command += ["--tls-cert-file", certificate, "--tls-key-file", key]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        assert any("Ready to accept" in line for line in server.stdout)
        yield port, certificate
        server.terminate()


@pytest.mark.slow
def test_only_a_trusted_certificate_for_that_host_is_accepted(redis, tmp_path):
    def connect(url):
        settings = {"REDIS_URL": url, "DJANGO_SETTINGS_MODULE": "portal.settings", "LIKEVEKT_DATA_DIR": str(tmp_path)}
        return subprocess.run(
            [sys.executable, "-c", CONNECT], env=os.environ | settings, capture_output=True, text=True
        )

    port, certificate = redis
    assert "CERTIFICATE_VERIFY_FAILED" in connect(f"rediss://127.0.0.1:{port}/0").stderr
    assert connect(f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}").returncode == 0
    assert "Hostname mismatch" in connect(f"rediss://localhost:{port}/0?ssl_ca_certs={certificate}").stderr
