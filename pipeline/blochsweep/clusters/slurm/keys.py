"""TLS keys for one run."""

import os
from pathlib import Path
from typing import Any

from distributed import Security

from blochsweep.errors import CaseError


def make_security(setting: bool | dict[str, Any], folder: Path) -> Security | None:
    """What the `security` setting asks for: new keys in `folder`, the user's own keys, or no encryption."""
    if not setting and setting != {}:
        return None
    if isinstance(setting, dict):
        return _own_keys(setting)
    fresh = Security.temporary()
    key = _write_private(folder / "key.pem", fresh.tls_worker_key)
    certificate = _write_private(folder / "certificate.pem", fresh.tls_worker_cert)
    files = {"tls_ca_file": certificate}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_key": key, f"tls_{role}_cert": certificate}
    return Security(require_encryption=True, **files)


def _own_keys(table: dict[str, Any]) -> Security:
    try:
        security = Security(**{"require_encryption": True, **table})
        for role in ("client", "scheduler", "worker"):
            if not all(security.get_tls_config_for_role(role)[part] for part in ("ca_file", "cert", "key")):
                raise ValueError(f"tls_ca_file, tls_{role}_cert and tls_{role}_key are all needed")
            security.get_connection_args(role)
    except (OSError, TypeError, ValueError) as error:
        raise CaseError(f"security: cannot load these keys ({error}). `security: true` makes temporary ones") from None
    return security


def _write_private(path: Path, text: str) -> str:
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(text)
    return str(path)
