"""What the package raises and warns of."""


class CaseError(ValueError):
    """Bad input. The message names the key, the value and the remedy."""


class StoreError(RuntimeError):
    """A store that is damaged, unfinished, foreign, in use or cannot be written."""


class DamagedStore(StoreError):
    """A file that is missing, or fails its parse or checksum. Only this is ever mended by solving again."""


class WrongStore(StoreError):
    """A path that holds no store, or one that is not this case's or this version's to use. It counts as bad input."""


class ClusterError(RuntimeError):
    """A cluster that cannot be started, reached or used."""


class AccuracyWarning(UserWarning):
    """A value may miss the tolerance, or is not defined. The message says why."""


BAND_EDGE = (
    "two guided modes that run against each other meet, as at a band edge, "
    "where the field has no limit as the loss vanishes; move the wavelength a little, or add some loss"
)
