"""The TLS key that a run makes for itself. Its scheduler and its workers answer to no other."""

from datetime import UTC, datetime, timedelta
from typing import Any

# Dask's own temporary certificate is valid only from now, so a node with a slow clock rejects it.
_BACKDATED, _LASTS = timedelta(days=30), timedelta(days=365)


def new_security() -> Any:
    """Return Dask's settings for a new key and its certificate, in every role."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import rsa
    from distributed import Security

    key, now = rsa.generate_private_key(65537, 2048), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=cdwsim")
    unsigned = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), now - _BACKDATED, now + _LASTS
    )
    pem = serialization.Encoding.PEM
    certificate = unsigned.sign(key, hashes.SHA256()).public_bytes(pem).decode()
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    texts = {"tls_ca_file": certificate}
    for role in ("client", "scheduler", "worker"):
        texts |= {f"tls_{role}_cert": certificate, f"tls_{role}_key": secret.decode()}
    return Security(require_encryption=True, **texts)
