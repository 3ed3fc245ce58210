"""A loopback server whose certificate is from an authority of its own, as a campus proxy's is."""

import os
import ssl
import sys

import pytest
from loopback import Server

from ecglib.datasets import MissingData, fetch
from ecglib.datasets._certificates import _VARIABLES

pytestmark = pytest.mark.extras


@pytest.fixture
def authority(mirror, tmp_path, monkeypatch):
    """The authority's PEM file. Its server is the mirror, and no variable names the file yet."""
    own, tls = pytest.importorskip("trustme").CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    own.issue_cert("127.0.0.1").configure_cert(tls)
    own.cert_pem.write_to_path(tmp_path / "campus.pem")
    for variable in _VARIABLES:
        monkeypatch.delenv(variable, raising=False)
    with Server(mirror, tls) as server:
        monkeypatch.setenv("ECGLIB_MIRROR", server.url)
        yield str(tmp_path / "campus.pem")


def fetch_and_check(data):
    fetch("staffiii", patients=[7])
    assert len(list(data.rglob("*.dat"))) == 2


def test_an_unknown_authority_is_refused_with_the_remedy(authority):
    with pytest.raises(MissingData, match="could not be verified.*set SSL_CERT_FILE"):
        fetch("staffiii")


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "PIP_CERT", "REQUESTS_CA_BUNDLE"])
def test_a_variable_names_the_authority(variable, authority, data, monkeypatch):
    monkeypatch.setenv("CURL_CA_BUNDLE", "left behind by another program")
    monkeypatch.setenv(variable, authority)
    fetch_and_check(data)


@pytest.mark.skipif(sys.platform != "linux", reason="it stages OpenSSL's store")
def test_the_system_trusts_the_authority(authority, data, monkeypatch):
    def system_store(context):
        context.load_verify_locations(authority)

    monkeypatch.setattr(ssl.SSLContext, "set_default_verify_paths", system_store)
    monkeypatch.setattr("truststore._openssl._CA_FILE_CANDIDATES", [authority])
    fetch_and_check(data)


def test_a_trusted_certificate_for_another_name_is_refused(authority, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", authority)
    monkeypatch.setenv(
        "ECGLIB_MIRROR", os.environ["ECGLIB_MIRROR"].replace("127.0.0.1", "localhost")
    )
    with pytest.raises(MissingData, match="could not be verified"):
        fetch("staffiii")


def test_a_variable_that_names_no_certificate_is_named(authority, monkeypatch):
    monkeypatch.setenv("PIP_CERT", authority + ".txt")
    with pytest.raises(MissingData, match="PIP_CERT names no PEM file"):
        fetch("staffiii")


def test_through_a_proxy(authority, server, data, monkeypatch):
    for name in ("no_proxy", "NO_PROXY", "https_proxy"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PIP_CERT", authority)
    with Server(data) as gone:
        monkeypatch.setenv("HTTPS_PROXY", gone.url)
    with pytest.raises(MissingData, match="Check HTTPS_PROXY"):
        fetch("staffiii")
    monkeypatch.setenv("HTTPS_PROXY", server.url)
    fetch_and_check(data)
    assert server.requested
